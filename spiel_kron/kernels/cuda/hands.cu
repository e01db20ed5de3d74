// Where one hand's numbers are. `tables.py` defines the words, and `declarations.py` a board block.

// A team takes one chunk. Each of its hands has several threads, its *workers*, which divide the
// hand's rows and decisions among them.
__device__ inline index_t worker() { return threadIdx.x / LANES; }
__device__ inline index_t workers() { return blockDim.x / LANES; }

// One player's hand, in one block on one board.
struct HandInBlock {
    const Tables &tables;
    const LaunchTables &launch;
    const Work &work;
    const BoardBlock &here;
    const index_t player;
    const index_t hand;  // its slot

    __device__ const Board &board() const { return tables.boards[here.board]; }
    __device__ const Round &round() const { return tables.rounds[board().round]; }
    __device__ const Block &block() const { return tables.blocks[here.block]; }
    __device__ const Side &side() const { return tables.sides[2 * here.board + player]; }
    __device__ const Part &part() const { return tables.parts[2 * here.block + player]; }
    __device__ const Tree &tree() const { return launch.trees[2 * here.block + player]; }
    __device__ const Link *link(index_t row) const { return launch.links + tree().first_link + row; }
    __device__ bool exists() const { return hand < side().chunks * LANES; }
    __device__ bool is_shared() const { return here.block == round().shared_block; }

    // Returns one of the same player's hands in another board block.
    __device__ HandInBlock in(const BoardBlock &other, index_t slot) const {
        return {tables, launch, work, other, player, slot};
    }

    __device__ const BoardBlock &source() const { return launch.board_blocks[here.source]; }

    // Returns where the hand's row 0 would be in the state. Entries are not stored.
    __device__ index_t state_at() const {
        index_t first = side().state + part().rows_before * side().chunks - part().entries;
        return (first + hand / LANES * (part().rows - part().entries)) * LANES + hand % LANES;
    }

    // Returns the hand's plan or values, which take turns in `work.rows`. The first shared block's
    // outlast a step, so they are kept apart, in `lasting`.
    __device__ Column<real> rows(real *lasting) const {
        index_t within = hand / LANES * part().rows * LANES + hand % LANES;
        if (here.block == SHARED) return column(lasting, player * work.shared_size + within);
        return column(work.rows, here.rows_at + within);
    }

    __device__ Column<real> plan() const { return rows(work.plan); }
    __device__ Column<real> values() const { return rows(work.values); }

    // Returns the terminal's hand matrix times the opponent's reach, for each slot.
    __device__ real *swept(index_t terminal) const {
        return work.swept + here.swept_at + (terminal - block().first_tile * LANES) * here.slots;
    }

    // Returns the index of a terminal's hand matrix, as the player `viewer` sees it.
    __device__ index_t matrix_at(index_t terminal, index_t viewer) const {
        return 2 * (board().matrices + tables.tiles[terminal / LANES].family) + viewer;
    }

    __device__ index_t row_of(index_t terminal) const {
        return tables.tile_rows[player * work.terminals + terminal];
    }

    __device__ real payoff_at(index_t terminal) const {
        return tables.tile_payoffs[player * work.terminals + terminal];
    }
};

// One player's reach at a terminal, indexed by slot: the plan times the hand's weight.
struct Reach {
    const real *plan;  // of slot 0
    const double *weights;
    index_t rows;

    __device__ real operator[](index_t slot) const {
        return plan[slot / LANES * rows * LANES + slot % LANES] * (real)weights[slot];
    }
};

// Returns the reach of all hands at a terminal, given the `first` of them.
__device__ inline Reach reach_at(const HandInBlock &first, index_t terminal) {
    const Matrix &matrix = first.tables.matrices[first.matrix_at(terminal, 1 - first.player)];
    const double *weights = first.tables.weights + matrix.reach_weights * LANES;
    return {&first.plan()[first.row_of(terminal)], weights, first.part().rows};
}
