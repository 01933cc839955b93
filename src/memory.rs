//! How much more memory the system will give this process.
//!
//! Past a resource limit an allocation fails, which aborts the host. Past a control group's limit it
//! succeeds, and the kernel kills the host when the pages are touched. So both are read beforehand.

use std::cell::LazyCell;
use std::fs;
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// A structure needs this many times its size, since growing it makes a copy.
const GROWTH: usize = 2;
/// Kept free for the small structures, and for reporting the stop.
const RESERVE_BYTES: u64 = 8 << 20;
/// A reading also covers structures that are larger by this much.
const SLACK_BYTES: usize = 1 << 20;
/// How fast a solve can fill memory, which says how long a reading stays good.
const BYTES_PER_MICROSECOND: u64 = 4000;
/// No reading stays good for longer, since other processes fill a control group too.
const LONGEST_MICROSECONDS: u64 = 100_000;

/// Answers one solve's requests for memory. A reading takes several files, so it is reused until the spare
/// memory could have been filled. A solve starts on the reserve, so a short and small one reads nothing.
#[derive(Debug, Default)]
pub(crate) struct Gauge(Mutex<Option<Reading>>);

/// Until `expiry`, there is room for a structure of `bytes`.
#[derive(Debug)]
struct Reading {
    bytes: usize,
    expiry: Instant,
}

impl Reading {
    fn new(bytes: usize, spare: u64, now: Instant) -> Self {
        let lasts = (spare.saturating_add(RESERVE_BYTES) / BYTES_PER_MICROSECOND).min(LONGEST_MICROSECONDS);
        Self { bytes: bytes.saturating_add(SLACK_BYTES), expiry: now + Duration::from_micros(lasts) }
    }
}

impl Gauge {
    /// Whether there is room to build, or to grow, a structure of about `bytes`.
    pub fn has_room(&self, bytes: usize) -> bool {
        self.has_room_at(Path::new("/"), Instant::now(), bytes)
    }

    fn has_room_at(&self, root: &Path, now: Instant, bytes: usize) -> bool {
        let mut last = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let last = last.get_or_insert_with(|| Reading::new(0, 0, now));
        (bytes <= last.bytes && now < last.expiry)
            || spare(root, bytes).map(|spare| *last = Reading::new(bytes, spare, now)).is_some()
    }
}

/// The bytes that would stay free beside such a structure, if it fits. `root` holds `proc` and `sys`.
fn spare(root: &Path, bytes: usize) -> Option<u64> {
    let needed = bytes.saturating_mul(GROWTH);
    let free = cgroups(root).iter().filter_map(Cgroup::free).chain(free_under_rlimits(root)).min();
    let spare = free.unwrap_or(u64::MAX).checked_sub(RESERVE_BYTES)?.checked_sub(needed as u64)?;
    can_reserve(needed).then_some(spare)
}

/// Finds the limits that no file shows, such as a ban on overcommitting. It takes addresses only.
fn can_reserve(bytes: usize) -> bool {
    let mut trial = Vec::<u8>::new();
    let is_reserved = trial.try_reserve_exact(bytes).is_ok();
    // The compiler would otherwise remove an allocation that is never used.
    std::hint::black_box(&trial);
    is_reserved
}

/// A file of the kernel's. One that cannot be read is empty, and so states no limit.
fn read(path: PathBuf) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}

/// The number after `key`, in text with one key on each line.
fn entry(text: &str, key: &str) -> Option<u64> {
    let mut lines = text.lines().map(str::split_whitespace);
    lines.find_map(|mut words| if words.next()? == key { words.next()?.parse().ok() } else { None })
}

/// What is left of the address space or of the data segment, if either is limited.
#[cfg(target_os = "linux")]
fn free_under_rlimits(root: &Path) -> Option<u64> {
    let free = |(resource, key)| {
        let mut limit = libc::rlimit64 { rlim_cur: libc::RLIM64_INFINITY, rlim_max: libc::RLIM64_INFINITY };
        // SAFETY: the call writes only to `limit`, and leaves it infinite if it fails.
        #[allow(unsafe_code)]
        let _ = unsafe { libc::getrlimit64(resource, &mut limit) };
        let used = || entry(&read(root.join("proc/self/status")), key).unwrap_or(0).saturating_mul(1024);
        (limit.rlim_cur != libc::RLIM64_INFINITY).then(|| limit.rlim_cur.saturating_sub(used()))
    };
    [(libc::RLIMIT_AS, "VmSize:"), (libc::RLIMIT_DATA, "VmData:")].into_iter().filter_map(free).min()
}

#[cfg(not(target_os = "linux"))]
fn free_under_rlimits(_: &Path) -> Option<u64> {
    None
}

/// The names that one version of control groups uses.
struct Version {
    file_system: &'static str,
    /// Marks the hierarchy in `/proc/self/cgroup`, and its mounts. Version 2 has only one, with no mark.
    controller: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The entries of `memory.stat` for the caches that the kernel drops before it kills.
    reclaimable: &'static [&'static str],
    /// The file for the kernel's own memory, if `memory.stat` does not show it. When large, it is caches.
    kernel_usage: Option<&'static str>,
    /// The entry of `memory.stat` for the least limit above the group, which a container cannot otherwise see.
    inherited_limit: Option<&'static str>,
}

const VERSIONS: [Version; 2] = [
    Version {
        file_system: "cgroup",
        controller: "memory",
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        reclaimable: &["total_inactive_file", "total_active_file"],
        kernel_usage: Some("memory.kmem.usage_in_bytes"),
        inherited_limit: Some("hierarchical_memory_limit"),
    },
    Version {
        file_system: "cgroup2",
        controller: "",
        limit: "memory.max",
        usage: "memory.current",
        reclaimable: &["inactive_file", "active_file", "slab_reclaimable"],
        kernel_usage: None,
        inherited_limit: None,
    },
];

/// Version 1 spells "no limit" as a number just below 2^63.
const UNLIMITED_BYTES: u64 = 1 << 62;

/// A control group that holds this process.
struct Cgroup {
    folder: PathBuf,
    version: &'static Version,
    /// Whether the process is directly in it.
    is_innermost: bool,
}

impl Cgroup {
    /// What is left under its limit, if it has one.
    fn free(&self) -> Option<u64> {
        let number = |name| read(self.folder.join(name)).trim().parse::<u64>().ok();
        let statistics = LazyCell::new(|| read(self.folder.join("memory.stat")));
        let inherited = self.version.inherited_limit.filter(|_| self.is_innermost);
        let limits = [number(self.version.limit), inherited.and_then(|key| entry(&statistics, key))];
        let limit = limits.into_iter().flatten().min().filter(|&limit| limit < UNLIMITED_BYTES)?;
        let caches = self.version.reclaimable.iter().filter_map(|key| entry(&statistics, key));
        let caches = caches.chain(self.version.kernel_usage.and_then(number));
        let used = caches.fold(number(self.version.usage).unwrap_or(0), u64::saturating_sub);
        Some(limit.saturating_sub(used))
    }
}

/// The process's own groups, and all that are visible above them.
fn cgroups(root: &Path) -> Vec<Cgroup> {
    let (memberships, mounts) = (read(root.join("proc/self/cgroup")), read(root.join("proc/self/mountinfo")));
    let mut groups = Vec::new();
    for version in &VERSIONS {
        let Some(path) = memberships.lines().find_map(|line| version.membership(line)) else { continue };
        for (top, mount_point) in mounts.lines().filter_map(|line| version.mount(line)) {
            // A group outside the process's namespace has `..` in its path, and cannot be seen.
            let Ok(below) = path.strip_prefix(top) else { continue };
            if below.components().any(|component| component == Component::ParentDir) {
                continue;
            }
            let mount_point = root.join(mount_point.trim_start_matches('/'));
            groups.extend(below.ancestors().map(|group| Cgroup {
                folder: mount_point.join(group),
                version,
                is_innermost: group == below,
            }));
        }
    }
    groups
}

impl Version {
    fn is_among(&self, controllers: &str) -> bool {
        controllers.split(',').any(|controller| controller == self.controller)
    }

    /// The group that a line of `/proc/self/cgroup` names, if it is of this hierarchy.
    fn membership<'a>(&self, line: &'a str) -> Option<&'a Path> {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        self.is_among(controllers).then_some(Path::new(path))
    }

    /// The top group and the mount point in a line of `/proc/self/mountinfo`, if it mounts this hierarchy.
    fn mount(&self, line: &str) -> Option<(String, String)> {
        let (place, kind) = line.split_once(" - ")?;
        let (file_system, options) = (kind.split(' ').next()?, kind.split(' ').nth(2)?);
        let is_ours =
            file_system == self.file_system && (self.controller.is_empty() || self.is_among(options));
        let mut paths = place.split(' ').skip(3).map(unescaped);
        if is_ours { paths.next().zip(paths.next()) } else { None }
    }
}

fn unescaped(path: &str) -> String {
    path.replace("\\040", " ").replace("\\011", "\t").replace("\\012", "\n").replace("\\134", "\\")
}

/// Control groups, on folders that stand in for `/proc` and `/sys`. `c_tests/resources.c` sets real rlimits.
#[cfg(test)]
mod tests {
    use tempfile::TempDir;

    use super::*;

    const MIB: u64 = 1 << 20;
    const V1_UNLIMITED: u64 = 0x7fff_ffff_ffff_f000;
    const V1_MOUNTS: &str = "33 32 0:30 / /cg/cpu rw - cgroup cgroup rw,cpu\n\
                         36 32 0:33 / /cg/memory rw shared:9 - cgroup cgroup rw,hugetlb,memory\n\
                         42 32 0:39 / /cg/unified rw - cgroup2 cgroup2 rw\n";
    const V2_MOUNTS: &str =
        "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n30 22 0:26 / /cg rw - cgroup2 none rw,nsdelegate\n";

    struct System(TempDir);

    impl System {
        fn new(memberships: &str, mounts: &str) -> Self {
            let system = Self(tempfile::tempdir().unwrap());
            system.write("proc/self", "cgroup", memberships);
            system.write("proc/self", "mountinfo", mounts);
            system
        }

        fn write(&self, folder: &str, name: &str, text: impl ToString) {
            let folder = self.0.path().join(folder);
            fs::create_dir_all(&folder).unwrap();
            fs::write(folder.join(name), text.to_string() + "\n").unwrap();
        }

        fn v1(&self, folder: &str, limit: u64, usage: u64) {
            self.write(folder, "memory.limit_in_bytes", limit);
            self.write(folder, "memory.usage_in_bytes", usage);
        }

        fn v2(&self, folder: &str, limit: impl ToString, usage: u64) {
            self.write(folder, "memory.max", limit);
            self.write(folder, "memory.current", usage);
        }

        fn free(&self) -> Option<u64> {
            cgroups(self.0.path()).iter().filter_map(Cgroup::free).min()
        }
    }

    #[test]
    fn the_tightest_of_nested_groups_counts() {
        let system = System::new("0::/pod/box:1/job", V2_MOUNTS);
        system.v2("cg/pod/box:1/job", "max", 10);
        assert_eq!(system.free(), None);
        system.v2("cg/pod/box:1", 500, 100);
        assert_eq!(system.free(), Some(400));
        system.v2("cg/pod", 1000, 900);
        system.v2("cg/other", 1, 1);
        assert_eq!(system.free(), Some(100));
        system.v2("cg/pod", 1000, 1001);
        assert_eq!(system.free(), Some(0));
    }

    #[test]
    fn page_cache_is_free_but_shared_memory_is_not() {
        let system = System::new("0::/", V2_MOUNTS);
        system.v2("cg", 1000, 990);
        let statistics =
            "anon 90\nfile 895\nshmem 200\ninactive_file 600\nactive_file 95\nslab_reclaimable 5";
        system.write("cg", "memory.stat", statistics);
        assert_eq!(system.free(), Some(710));
    }

    #[test]
    fn version_1_is_found_beside_other_hierarchies() {
        let system = System::new("5:cpu:/wrong\n4:hugetlb,memory:/a/b\n0::/", V1_MOUNTS);
        system.v1("cg/memory/wrong", 1, 1);
        system.v1("cg/cpu/a", 1, 1);
        system.v1("cg/memory/a/b", V1_UNLIMITED, 300);
        assert_eq!(system.free(), None);
        system.v1("cg/memory/a", 1000, 800);
        system.write(
            "cg/memory/a",
            "memory.stat",
            "inactive_file 1\ntotal_inactive_file 200\ntotal_active_file 50",
        );
        assert_eq!(system.free(), Some(450));
        system.write("cg/memory/a", "memory.kmem.usage_in_bytes", 30);
        assert_eq!(system.free(), Some(480));
    }

    #[test]
    fn a_container_sees_its_own_group_at_the_mount_point() {
        let mounts = r"36 32 0:33 /docker/a\040b /my\040cg ro - cgroup cgroup rw,memory";
        let system = System::new("4:memory:/docker/a b", mounts);
        system.v1("my cg", 1000, 300);
        assert_eq!(system.free(), Some(700));
        system.write("my cg", "memory.stat", "hierarchical_memory_limit 400");
        assert_eq!(system.free(), Some(100));
    }

    #[test]
    fn what_is_missing_malformed_or_out_of_sight_sets_no_limit() {
        for (memberships, mounts) in
            [("", V2_MOUNTS), ("0::/", "1 - cgroup2"), ("0", ""), ("0::/../x", V2_MOUNTS)]
        {
            let system = System::new(memberships, mounts);
            system.v2("cg", 1000, 0);
            assert_eq!(system.free(), None, "{memberships}");
        }
    }

    #[test]
    fn a_structure_needs_room_for_its_copy_and_the_reserve() {
        let system = System::new("0::/", V2_MOUNTS);
        system.v2("cg", 256 * MIB, 48 * MIB);
        let spare = |bytes| spare(system.0.path(), bytes);
        assert_eq!(
            [50 << 20, 100 << 20, 101 << 20, usize::MAX].map(spare),
            [Some(100 * MIB), Some(0), None, None]
        );
    }

    #[test]
    fn a_reading_is_reused_until_it_expires_or_the_structure_outgrows_it() {
        let (system, gauge, start) = (System::new("0::/", V2_MOUNTS), Gauge::default(), Instant::now());
        let has_room = |milliseconds, bytes| {
            gauge.has_room_at(system.0.path(), start + Duration::from_millis(milliseconds), bytes)
        };
        // While the group is full, every answer of yes shows that nothing was read.
        system.v2("cg", 256 * MIB, 256 * MIB);
        assert!(has_room(0, 1000) && has_room(1, SLACK_BYTES));
        assert!(!has_room(1, 2 * SLACK_BYTES) && !has_room(3, 1000));
        system.v2("cg", 256 * MIB, 0);
        assert!(has_room(3, 50 << 20));
        system.v2("cg", 256 * MIB, 256 * MIB);
        assert!(has_room(40, 51 << 20));
        assert!(!has_room(40, 52 << 20) && !has_room(50, 50 << 20));
    }
}
