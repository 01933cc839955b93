/*
 * micqp with GMP's mpq_t. Numbers cross as MICQP_BYTES records, so the host's GMP and the one inside
 * micqp never share memory. Link the host's GMP as usual.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */
#ifndef MICQP_GMP_H
#define MICQP_GMP_H

#include <gmp.h>
#include <stdlib.h>

#include "micqp.h"

/* Not part of the interface: the two lengths in the nine bytes that open a record. */
static inline size_t micqp_gmp_length_(const uint8_t *field) {
    return field[0] | (size_t)field[1] << 8 | (size_t)field[2] << 16 | (size_t)field[3] << 24;
}

/* At least 1, so that a zero denominator is seen and refused. */
static inline size_t micqp_gmp_size_(mpz_srcptr value) { return (mpz_sizeinbase(value, 2) + 7) / 8; }

/**
 * Packs `count` numbers as records for an input of format MICQP_BYTES. Release `*records` with free().
 * For a single `mpq_t q`, pass `&q`. MICQP_ERROR_TOO_LARGE if there is not enough memory.
 */
static inline int micqp_gmp_pack(size_t count, mpq_t *values, uint8_t **records) {
    size_t total = 1, k;
    uint8_t *next;
    if ((count && !values) || !records) return MICQP_ERROR_NULL;
    for (k = 0; k < count; k++) {
        const size_t size = micqp_gmp_size_(mpq_numref(values[k])) + micqp_gmp_size_(mpq_denref(values[k]));
        if (size > UINT32_MAX) return MICQP_ERROR_TOO_LARGE;
        total += 9 + size;
    }
    next = (uint8_t *)calloc(total, 1);
    if (!next) return MICQP_ERROR_TOO_LARGE;
    *records = next;
    for (k = 0; k < count; k++) {
        const size_t above = micqp_gmp_size_(mpq_numref(values[k])), below = micqp_gmp_size_(mpq_denref(values[k]));
        int byte;
        next[0] = (mpz_sgn(mpq_numref(values[k])) < 0) != (mpz_sgn(mpq_denref(values[k])) < 0);
        for (byte = 0; byte < 4; byte++) {
            next[1 + byte] = (uint8_t)(above >> 8 * byte);
            next[5 + byte] = (uint8_t)(below >> 8 * byte);
        }
        mpz_export(next + 9, NULL, -1, 1, 0, 0, mpq_numref(values[k]));
        mpz_export(next + 9 + above, NULL, -1, 1, 0, 0, mpq_denref(values[k]));
        next += 9 + above + below;
    }
    return MICQP_OK;
}

/**
 * Sets `count` initialised numbers from an output of format MICQP_BYTES. If a record is infinite, it sets
 * none and returns MICQP_ERROR_OVERFLOW; the first byte of a record tells which infinity it is.
 */
static inline int micqp_gmp_unpack(size_t count, const uint8_t *records, mpq_t *values) {
    const uint8_t *next = records;
    size_t k;
    if (count && (!records || !values)) return MICQP_ERROR_NULL;
    for (k = 0; k < count; k++, next += 9 + micqp_gmp_length_(next + 1) + micqp_gmp_length_(next + 5))
        if (next[0] > 1) return MICQP_ERROR_OVERFLOW;
    for (k = 0, next = records; k < count; k++) {
        const size_t above = micqp_gmp_length_(next + 1), below = micqp_gmp_length_(next + 5);
        mpz_import(mpq_numref(values[k]), above, -1, 1, 0, 0, next + 9);
        mpz_import(mpq_denref(values[k]), below, -1, 1, 0, 0, next + 9 + above);
        if (below == 0) mpz_set_ui(mpq_denref(values[k]), 1);
        if (next[0]) mpq_neg(values[k], values[k]);
        next += 9 + above + below;
    }
    return MICQP_OK;
}

#endif
