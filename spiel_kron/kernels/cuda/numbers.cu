// Stored numbers, and one hand's column of a [row][lane] array.
// `declarations.py` supplies `real`, LANES, the constants and the records.

typedef long long index_t;

__device__ inline index_t thread_number() {
    return (index_t)blockIdx.x * blockDim.x + threadIdx.x;
}

__device__ inline real larger(real a, real b) { return a > b ? a : b; }
__device__ inline real smaller(real a, real b) { return a < b ? a : b; }

__device__ inline real load(float stored) { return stored; }
__device__ inline real load(double stored) { return stored; }
__device__ inline void store(float &stored, real number) { stored = number; }
__device__ inline void store(double &stored, real number) { stored = number; }

// The 16-bit formats of `halves.py`.
__device__ inline real load(short stored) {
    float size = __uint_as_float((unsigned)(stored & INT16_LARGEST) << INT16_DROPPED) * INT16_SCALE;
    return stored < 0 ? -size : size;
}

__device__ inline real load(unsigned short stored) {
    return __uint_as_float((unsigned)stored << UINT16_DROPPED) * UINT16_SCALE;
}

// Rounds away the low `dropped` bits of a float's size, and clips the rest to `largest`.
__device__ inline unsigned middle_bits(float scaled, int dropped, unsigned largest) {
    unsigned size = ((__float_as_uint(scaled) & 0x7FFFFFFFu) + (1u << (dropped - 1))) >> dropped;
    return size < largest ? size : largest;
}

__device__ inline void store(short &stored, real number) {
    unsigned size = middle_bits((float)number * (1 / INT16_SCALE), INT16_DROPPED, INT16_LARGEST);
    stored = (short)(number < 0 ? size | 0x8000u : size);
}

__device__ inline void store(unsigned short &stored, real number) {
    stored = middle_bits((float)number * (1 / UINT16_SCALE), UINT16_DROPPED, UINT16_LARGEST);
}

// One lane of a [row][lane] array, indexed by row. Neighbouring threads have neighbouring lanes, so
// together they read whole rows.
template <typename Number> struct Column {
    Number *array;
    index_t first;
    __device__ Number &operator[](index_t row) const { return array[first + row * LANES]; }
};

template <typename Number> __device__ inline Column<Number> column(Number *array, index_t first) {
    return {array, first};
}
