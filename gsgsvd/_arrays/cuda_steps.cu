// The kernels of step_kernels.py for a GPU, in the floating type T. They follow numba_steps.py.
//
// A block has one item. Its threads take the entries, or the groups, in turn. Sums are taken in
// double precision and in a fixed order. The size of a block is a power of two, up to 256.

#define LAYOUT const int* codes, const int* members, const int* starts, int size, int n_groups, int count
#define EACH(index, end) for (int index = threadIdx.x; index < (end); index += blockDim.x)
#define ROW(array, width) ((array) + (size_t)blockIdx.x * (width))
#define HUGE_LEVEL 1e300

// Every thread gets the sum, or the largest, of all the threads' values.
__device__ double reduced(double value, bool is_max) {
    __shared__ double values[256];
    __syncthreads();
    values[threadIdx.x] = value;
    __syncthreads();
    for (int half = blockDim.x / 2; half > 0; half /= 2) {
        if (threadIdx.x < half) {
            double own = values[threadIdx.x];
            double other = values[threadIdx.x + half];
            values[threadIdx.x] = is_max ? fmax(own, other) : own + other;
        }
        __syncthreads();
    }
    return values[0];
}

__device__ double total(double value) { return reduced(value, false); }

// Writes the groups' norms and their gaps below the largest, and returns that.
__device__ double find_gaps(const T* y, T* norms, T* gaps, LAYOUT) {
    double top = 0;
    EACH(group, n_groups) {
        double squares = 0;
        for (int place = starts[group]; place < starts[group + 1]; place++) {
            squares += (double)y[members[place]] * y[members[place]];
        }
        norms[group] = sqrt(squares);
        top = fmax(top, (double)norms[group]);
    }
    top = reduced(top, true);
    EACH(group, n_groups) gaps[group] = top - norms[group];
    return top;
}

struct Moments { double count, first, second; };

// The number of gaps below a level, and their two moments about a centre.
__device__ Moments moments(const T* gaps, int n_groups, double level, double centre) {
    Moments own = {0, 0, 0};
    EACH(group, n_groups) {
        if (gaps[group] < level) {
            double deviation = gaps[group] - centre;
            own.count += 1;
            own.first += deviation;
            own.second += deviation * deviation;
        }
    }
    Moments all = {total(own.count), total(own.first), total(own.second)};
    return all;
}

__device__ double rise(Moments sums, double radius) {
    double squares = fmax(sums.second - sums.first * sums.first / sums.count, 0.0);
    double room = sums.count * (sums.count - radius * radius);
    return sums.first / sums.count + radius * sqrt(squares / room);
}

// What the largest group keeps. Groups beyond the level are dropped, until none is.
__device__ double find_level(const T* gaps, int n_groups, double top, double radius) {
    double level = HUGE_LEVEL;
    double n_active = HUGE_LEVEL;
    double mean = 0;
    while (true) {
        Moments sums = moments(gaps, n_groups, level, 0);
        if (sums.count <= radius * radius) break;
        if (sums.count >= n_active) {
            level = mean + rise(moments(gaps, n_groups, level, mean), radius);
            break;
        }
        level = fmin(level, rise(sums, radius));
        n_active = sums.count;
        mean = sums.first / sums.count;
    }
    return fmin(level * (1 - 8 * EPS), top);
}

// The level, raised if need be until the shrunken norms add up to `least`.
__device__ double smoothed(const T* gaps, int n_groups, double level, double least) {
    Moments sums = moments(gaps, n_groups, level, 0);
    if (sums.count * level - sums.first >= least) return level;
    double raised = HUGE_LEVEL;
    double n_active = HUGE_LEVEL;
    while (true) {
        sums = moments(gaps, n_groups, raised, 0);
        if (!(0 < sums.count && sums.count < n_active)) return fmax(level, raised);
        raised = (sums.first + least) / sums.count;
        n_active = sums.count;
    }
}

__device__ void break_ties(T* gaps, int n_groups, double top) {
    double tie = top * pow(EPS, 0.75);
    double n_tied = 0;
    EACH(group, n_groups) n_tied += gaps[group] <= tie;
    if (total(n_tied) > 1 && threadIdx.x == 0) {
        int rank = 0;
        for (int group = 0; group < n_groups; group++) {
            if (gaps[group] <= tie) gaps[group] = rank++ * top * pow(EPS, 1.5);
        }
    }
    __syncthreads();
}

// Turns gaps into shrunken norms, and returns their length.
__device__ double shrink(T* gaps, int n_groups, double level) {
    double squares = 0;
    EACH(group, n_groups) {
        double shrunken = fmax(level - gaps[group], 0.0);
        gaps[group] = shrunken;
        squares += shrunken * shrunken;
    }
    return sqrt(total(squares));
}

// Divides shrunken norms by `scale`, and writes the vector whose groups have those norms.
__device__ void rescale(const T* y, const T* norms, T* weights, double scale, T* vector, LAYOUT) {
    EACH(group, n_groups) weights[group] /= scale;
    __syncthreads();
    EACH(entry, size) {
        int group = codes[entry];
        vector[entry] = y[entry] * (weights[group] / fmax((double)norms[group], TINY));
    }
}

#define GROUPS codes, members, starts, size, n_groups, count

extern "C" __global__ void ball_step(
    const T* targets, const T* radius, T* norms, T* weights, T* vectors, T* lengths, LAYOUT
) {
    const T* y = ROW(targets, size);
    T* gaps = ROW(weights, n_groups);
    double top = find_gaps(y, ROW(norms, n_groups), gaps, GROUPS);
    break_ties(gaps, n_groups, top);
    double length = shrink(gaps, n_groups, find_level(gaps, n_groups, top, radius[blockIdx.x]));
    if (threadIdx.x == 0) lengths[blockIdx.x] = length;
    rescale(y, ROW(norms, n_groups), gaps, fmax(length, TINY), ROW(vectors, size), GROUPS);
}

extern "C" __global__ void dual_point(
    const T* targets, const T* basis, const T* multipliers, const T* radius, const T* smoothing,
    T* vectors, T* shifted, T* norms, T* threshold, T* weights, T* scale, T* residual, T* error,
    LAYOUT
) {
    int item = blockIdx.x;
    const T* earlier = ROW(basis, (size_t)count * size);
    T* y = ROW(shifted, size);
    T* gaps = ROW(weights, n_groups);
    EACH(entry, size) {
        double value = ROW(targets, size)[entry];
        for (int k = 0; k < count; k++) {
            value -= (double)ROW(multipliers, count)[k] * earlier[(size_t)k * size + entry];
        }
        y[entry] = value;
    }
    __syncthreads();
    double top = find_gaps(y, ROW(norms, n_groups), gaps, GROUPS);
    double level = find_level(gaps, n_groups, top, radius[item]);
    level = fmin(smoothed(gaps, n_groups, level, (double)radius[item] * smoothing[item]), top);
    T divisor = fmax(shrink(gaps, n_groups, level), (double)smoothing[item]);
    rescale(y, ROW(norms, n_groups), gaps, divisor, ROW(vectors, size), GROUPS);
    double squares = 0;
    for (int k = 0; k < count; k++) {
        double overlap = 0;
        EACH(entry, size) {
            overlap += (double)earlier[(size_t)k * size + entry] * ROW(vectors, size)[entry];
        }
        overlap = total(overlap);
        squares += overlap * overlap;
        if (threadIdx.x == 0) ROW(residual, count)[k] = overlap;
    }
    if (threadIdx.x == 0) {
        threshold[item] = top - level;
        scale[item] = divisor;
        error[item] = sqrt(squares);
    }
}

extern "C" __global__ void derivatives(
    const T* rows, const T* shifted, const T* norms, const T* threshold, const T* weights,
    const T* scaled, const T* radius, T* hessian, T* slopes, T* w_length, T* along_p, LAYOUT
) {
    const T* own_rows = ROW(rows, (size_t)count * size);
    const T* y = ROW(shifted, size);
    double t = threshold[blockIdx.x];
    double length = 1;
    // Each row meets itself first, and then the rows before it, whose A p and A w are known.
    for (int a = 0; a < count; a++) {
        for (int b = a; b >= 0; b--) {
            const T* first = own_rows + (size_t)a * size;
            const T* second = own_rows + (size_t)b * size;
            double product = 0, p = 0, w = 0, w_squares = 0;
            EACH(group, n_groups) {
                if (!(ROW(weights, n_groups)[group] > 0)) continue;
                double inverse_norm = 1 / fmax((double)ROW(norms, n_groups)[group], TINY);
                double along_a = 0, along_b = 0, inner = 0;
                for (int place = starts[group]; place < starts[group + 1]; place++) {
                    int entry = members[place];
                    along_a += first[entry] * inverse_norm * y[entry];
                    along_b += second[entry] * inverse_norm * y[entry];
                    inner += (double)first[entry] * second[entry];
                }
                double shrinkage = t * inverse_norm;
                double weight = ROW(scaled, n_groups)[group];
                double own_w = t > 0 ? 1 - radius[blockIdx.x] * weight : 0;
                product += (1 - shrinkage) * inner + shrinkage * along_a * along_b;
                p += along_a * weight;
                w += along_a * own_w;
                w_squares += own_w * own_w;
            }
            product = total(product);
            if (b == a) {
                if (a == 0) length = fmax(sqrt(total(w_squares)), pow(EPS, 0.25));
                p = total(p);
                w = total(w);
            }
            if (threadIdx.x == 0) {
                T* p_of = ROW(along_p, count);
                T* w_of = ROW(slopes, count);
                if (b == a) {
                    p_of[a] = p;
                    w_of[a] = w / length;
                }
                double value = product - (double)p_of[a] * p_of[b] - (double)w_of[a] * w_of[b];
                ROW(hessian, count * count)[a * count + b] = value;
                ROW(hessian, count * count)[b * count + a] = value;
                w_length[blockIdx.x] = length;
            }
        }
    }
}

extern "C" __global__ void largest_cut(
    const T* basis, const T* move, const T* shifted, const T* threshold, const T* weights,
    const T* t_drop, const T* curvature, T* cuts, LAYOUT
) {
    int item = blockIdx.x;
    const T* earlier = ROW(basis, (size_t)count * size);
    double largest = 0;
    EACH(group, n_groups) {
        if (ROW(weights, n_groups)[group] > 0) continue;
        double squares = 0, growth = 0;
        for (int place = starts[group]; place < starts[group + 1]; place++) {
            int entry = members[place];
            double change = 0;
            for (int k = 0; k < count; k++) {
                change -= (double)ROW(move, count)[k] * earlier[(size_t)k * size + entry];
            }
            double ahead = ROW(shifted, size)[entry] + change;
            squares += ahead * ahead;
            growth += ahead * change;
        }
        double excess = fmax(sqrt(squares) - (threshold[item] - t_drop[item]), 0.0);
        double rate = growth / fmax(sqrt(squares), TINY) + t_drop[item];
        largest = fmax(largest, excess * rate / fmax(curvature[item] + rate * rate, TINY));
    }
    largest = reduced(largest, true);
    if (threadIdx.x == 0) cuts[item] = largest;
}
