/* The CUDA backend's host side, a module that is loaded on demand. kernels/cuda/ has the device's
 * side. state.cu sizes and takes the memory, transfers.cu and limits.cu fill it, and pass.cu queues
 * a pass. Inside the module a failure is an exception, so that destructors release everything;
 * module.cu turns it into an error at the seam. */
#ifndef GL_CUDA_STATE_CUH
#define GL_CUDA_STATE_CUH

#include <memory>
#include <new>
#include <type_traits>
#include <vector>

#include "cuda/device.cuh"

#include <cublas_v2.h>
#include <cusolverDn.h>

#include "backends/backend.h"

namespace gridlasso {

/* These throw a gridlasso_error that names what was being done. */
void check(cudaError_t status, const char *doing);
void check(cusolverStatus_t status, const char *doing);
/* The same for creating a handle. */
void check_start(cusolverStatus_t status, const char *doing);

template <typename... Arguments>
[[noreturn]] void fail(gridlasso_code code, const char *format, Arguments... arguments) {
    gridlasso_error error;
    gl_set_error(&error, code, format, arguments...);
    throw error;
}

/* These throw GRIDLASSO_UNAVAILABLE with the reason. */
int count_devices();
cudaDeviceProp usable_device(int device);
gl_device_rates rates_of(int device);

/* Makes a device current, and afterwards gives the thread back the context that it had, or none. */
class OnDevice {
  public:
    explicit OnDevice(int device);
    ~OnDevice();
    OnDevice(const OnDevice &) = delete;
    OnDevice &operator=(const OnDevice &) = delete;

  private:
    void *earlier = nullptr;
};

template <typename Handle, auto release> struct Releaser {
    void operator()(Handle handle) const { release(handle); }
};
template <typename Handle, auto release>
using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, Releaser<Handle, release>>;
using DeviceMemory = Owned<void *, cudaFree>;
using PinnedMemory = Owned<void *, cudaFreeHost>;

/* Device memory with a pinned twin, for asynchronous copies. */
template <typename T> struct Mirrored {
    T *host, *device;
    Mirrored operator+(size_t count) const { return {host + count, device + count}; }
};

/* Device memory that is replaced when more is needed. */
struct Growing {
    DeviceMemory memory;
    size_t bytes = 0;

    /* Returns by how much it has grown. */
    size_t reserve(size_t wanted, const char *doing);
};

/* Thrust's allocator. How much Thrust wants depends on the card and on its own version, so it is
 * given what it asks for. Blocks are kept, since allocating waits for the device; the stream's
 * order keeps one call from disturbing the last. */
class ThrustScratch {
  public:
    using value_type = char;

    char *allocate(std::ptrdiff_t size);
    void deallocate(const char *memory, size_t size);
    size_t bytes_held() const;

  private:
    struct Block {
        Growing held;
        bool lent = false;
    };
    std::vector<Block> blocks;
};

/* What a batch shares with its samples. They never work at the same time, so the memory that is
 * needed only within a call is the same for all. In this order, so that the libraries' handles go
 * before their stream. */
struct Resources {
    cudaDeviceProp properties = {};
    DeviceMemory arena; /* that memory, and then each one's own */
    PinnedMemory pinned;
    size_t arena_bytes = 0, bytes_taken = 0, bytes_held = 0;
    Growing step_limits, step_meters;
    ThrustScratch thrust_scratch;
    Owned<cudaStream_t, cudaStreamDestroy> stream;
    Owned<cusolverDnHandle_t, cusolverDnDestroy> solver;
};

/* A batch's sizes, and where its arrays lie. */
struct Layout {
    gl_backend_config config = {};
    std::vector<Extent> extents;
    std::vector<gl_section> sections;
    std::vector<uint32_t> items; /* by section */
    Batch batch = {};

    Mirrored<Request> requests = {};
    Mirrored<double> inputs = {}; /* prices, gradients, matrices */
    Mirrored<double> results = {};
    /* Two halves each, so that the host works on one while the other travels. */
    Mirrored<double> staging = {};
    Mirrored<uint32_t> positions = {};
    size_t staging_size = 0, positions_size = 0; /* of a half */
    Mirrored<Place> places = {};
    double **factor_pointers = nullptr, **move_pointers = nullptr;
};

struct State : Layout {
    explicit State(const gl_backend_config &config);

    std::shared_ptr<Resources> shared;
    cudaStream_t stream = nullptr;
    std::vector<Growing> limits, homes; /* by pool */

    template <typename T> void upload(Mirrored<T> memory, size_t count) const {
        check(cudaMemcpyAsync(memory.device, memory.host, count * sizeof(T), cudaMemcpyHostToDevice,
                              stream),
              "copying to the GPU");
    }
    template <typename T> void download(Mirrored<T> memory, size_t count) const {
        check(cudaMemcpyAsync(memory.host, memory.device, count * sizeof(T), cudaMemcpyDeviceToHost,
                              stream),
              "copying from the GPU");
    }
    /* A call at the seam that uses the host's memory ends with this. */
    void finish(const char *doing) const { check(cudaStreamSynchronize(stream), doing); }
};

/* Copies from ordinary memory, which CUDA may read after the call has returned. So declare this
 * after the sources: it waits for the stream, also if an exception passes. */
class Sender {
  public:
    explicit Sender(const State &state) : state(state) {}
    ~Sender() {
        if (!finished && cudaStreamSynchronize(state.stream) != cudaSuccess)
            cudaGetLastError();
    }
    Sender(const Sender &) = delete;
    Sender &operator=(const Sender &) = delete;

    template <typename T> void send(const T *device, const std::vector<T> &values) const {
        if (!values.empty())
            check(cudaMemcpyAsync(const_cast<T *>(device), values.data(), values.size() * sizeof(T),
                                  cudaMemcpyHostToDevice, state.stream),
                  "copying to the GPU");
    }
    template <typename T> void send(const T *device, std::vector<T> &&temporary) const = delete;
    void finish(const char *doing) {
        state.finish(doing);
        finished = true;
    }

  private:
    const State &state;
    bool finished = false;
};

/* awake.cu */
void list_awake(const State &state);

/* choice.cu */
gl_total weigh_choice(State &state, size_t pool, const gl_choice &choice);
void enrol_choice(State &state, size_t pool, const gl_choice &choice, unsigned set);
void copy_pool_worths(State &state, size_t pool, const gl_worths &host, bool inward);

/* cholesky.cu */
/* Queues the solution of the uploaded systems of that many places. */
void queue_systems(const State &state, size_t active);
/* Throws if the verdicts tell of anything worse than a matrix that is not positive definite. */
void check_verdicts(const double *verdict);

/* limits.cu */
void send_limits(State &state, size_t pool, const gl_roster &roster);

/* transfers.cu */
void load_fleet(State &state, size_t pool, const gl_roster &roster, gl_battery_field first_field);
void transfer_rows(State &state, size_t pool, int slot, const gl_rows &rows, bool inward);
void fetch_power_sums(State &state, const int *slots, double *sums);

/* pass.cu */
void run_pass(State &state, const gl_request *requests);

} // namespace gridlasso

#endif
