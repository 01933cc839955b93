//! The subdifferential of a convex piecewise quadratic of one variable, as a rising curve of straight pieces.

/// From zero outwards, on either side: a kink, a linear piece, a kink, a quadratic piece, and the kink at the end of the
/// range. Pieces on the negative side have negative numbers.
pub(super) type Piece = i8;
pub(super) const AT_ZERO: Piece = 0;
pub(super) const LINEAR: Piece = 1;
const AT_TANGENT: Piece = 2;
const QUADRATIC: Piece = 3;
const AT_END: Piece = 4;

pub(super) fn is_kink(piece: Piece) -> bool {
    piece % 2 == 0
}

/// One side of zero, mirrored if it is the negative one.
#[derive(Clone, Copy)]
struct Half {
    /// Where the linear piece ends, and its slope.
    tangent: f64,
    slope: f64,
    end: f64,
}

impl Half {
    const ABSENT: Self = Self { tangent: 0.0, slope: f64::INFINITY, end: 0.0 };

    /// The line from the origin touches `curvature x^2 / 2 + fixed_cost` at `best`, if that is in the range.
    fn of_envelope((lower, upper): (f64, f64), curvature: f64, fixed_cost: f64, best: f64) -> Self {
        if upper <= 0.0 {
            return Self::ABSENT;
        }
        let tangent = best.max(lower).min(upper);
        let slope =
            if tangent == best { curvature * best } else { curvature * tangent / 2.0 + fixed_cost / tangent };
        Self { tangent, slope, end: upper }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Curve {
    /// The positive side, then the negative one.
    halves: [Half; 2],
    curvature: f64,
}

impl Curve {
    /// A variable that is held at zero.
    pub const OFF: Self = Self { halves: [Half::ABSENT; 2], curvature: 0.0 };

    /// `curvature x^2 / 2` on a range. Its first piece is the kink at the lower bound.
    pub fn on((lower, upper): (f64, f64), curvature: f64) -> Self {
        Self {
            halves: [Half { tangent: lower, slope: f64::NEG_INFINITY, end: upper }, Half::ABSENT],
            curvature,
        }
    }

    /// The convex envelope of the origin and of `curvature x^2 / 2 + fixed_cost` on a range.
    pub fn undecided(range: (f64, f64), curvature: f64, fixed_cost: f64) -> Self {
        if fixed_cost < 0.0 && range.0 <= 0.0 && 0.0 <= range.1 {
            return Self::on(range, curvature);
        }
        let best = if fixed_cost > 0.0 { (2.0 * fixed_cost / curvature).sqrt() } else { 0.0 };
        let half = |range| Half::of_envelope(range, curvature, fixed_cost, best);
        Self { halves: [half(range), half((-range.1, -range.0))], curvature }
    }

    /// The support function of a row's sides, whose argument is the row's multiplier.
    pub fn of_row((lower, upper): (f64, f64)) -> Self {
        let half = |slope: f64| Half { tangent: f64::INFINITY, slope, end: f64::INFINITY };
        let halves = [upper, -lower].map(|side| if side.is_finite() { half(side) } else { Half::ABSENT });
        Self { halves, curvature: 0.0 }
    }

    fn is_on(&self) -> bool {
        self.halves[0].slope == f64::NEG_INFINITY
    }

    fn half(&self, piece: Piece) -> (&Half, f64) {
        if piece < 0 { (&self.halves[1], -1.0) } else { (&self.halves[0], 1.0) }
    }

    /// The nearest point of the domain, and its piece.
    #[inline]
    pub fn locate(&self, x: f64) -> (f64, Piece) {
        if x == 0.0 && !self.is_on() {
            return (0.0, AT_ZERO);
        }
        let side = if x < 0.0 && !self.is_on() { -1 } else { 1 };
        let (half, sign) = self.half(side);
        let x = (sign * x).min(half.end);
        let (x, piece) = match x {
            _ if self.is_on() && x <= half.tangent && half.tangent < half.end => (half.tangent, AT_TANGENT),
            _ if self.is_on() && half.tangent == half.end => (half.end, AT_END),
            0.0 if !self.is_on() => (0.0, AT_ZERO),
            _ if x == half.end => (x, AT_END),
            _ if x < half.tangent => (x, LINEAR),
            _ if x == half.tangent && !self.is_empty(side * AT_TANGENT) => (x, AT_TANGENT),
            _ => (x, QUADRATIC),
        };
        (sign * x, side * piece)
    }

    /// The slopes of a kink, or the arguments of another piece.
    #[inline]
    pub fn extent(&self, piece: Piece) -> (f64, f64) {
        let (&Half { tangent, slope, end }, sign) = self.half(piece);
        let (from, to) = match piece.abs() {
            AT_ZERO => (-self.halves[1].slope, slope),
            LINEAR => (0.0, tangent),
            AT_TANGENT if tangent == end => (slope, slope),
            AT_TANGENT => (slope, self.curvature * tangent),
            QUADRATIC => (tangent, end),
            _ => (if tangent == end { slope } else { self.curvature * end }, f64::INFINITY),
        };
        if sign > 0.0 { (from, to) } else { (-to, -from) }
    }

    fn is_empty(&self, piece: Piece) -> bool {
        let (from, to) = self.extent(piece);
        from >= to
    }

    /// The next piece up or down, and the argument and slope at which it begins.
    pub fn neighbour(&self, piece: Piece, up: bool) -> (Piece, f64, f64) {
        let (step, (from, to)) = (if up { 1 } else { -1 }, self.extent(piece));
        let end = if up { to } else { from };
        let (x, slope) = if is_kink(piece) { (self.kink(piece), end) } else { (end, self.slope(piece, end)) };
        let mut next = piece + step;
        while next.abs() < AT_END && self.is_empty(next) {
            next += step;
        }
        (next, x, slope)
    }

    fn kink(&self, piece: Piece) -> f64 {
        let (half, sign) = self.half(piece);
        match piece.abs() {
            AT_ZERO => 0.0,
            AT_TANGENT => sign * half.tangent,
            _ => sign * half.end,
        }
    }

    /// The slope at `x` of a piece that is no kink.
    pub fn slope(&self, piece: Piece, x: f64) -> f64 {
        let (half, sign) = self.half(piece);
        if piece.abs() == LINEAR { sign * half.slope } else { self.curvature * x }
    }

    /// The second derivative, which a kink does not have.
    pub fn curvature(&self, piece: Piece) -> Option<f64> {
        (!is_kink(piece)).then_some(if piece.abs() == LINEAR { 0.0 } else { self.curvature })
    }

    /// Where a linear piece ends, and whether that moves with the fixed cost.
    pub fn tangent(&self, piece: Piece) -> (f64, bool) {
        let (half, sign) = self.half(piece);
        (sign * half.tangent, half.slope > 0.0 && half.slope == self.curvature * half.tangent)
    }
}
