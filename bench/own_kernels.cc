// Usage: own_kernels [OPENBLAS_LIBRARY]
// The hand-written kernels beside the libraries that could replace them, on one thread and in
// interleaved rounds. Each figure is the library's time over ours.
#include <dlfcn.h>
#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <Eigen/Cholesky>
#include <algorithm>
#include <random>

#include "data/formats/table/plain_decimal.h"
#include "kernels/instruction_set.h"
#include "kernels/packed_matrix.h"
#include "kernels/symmetric.h"
#include "support/stopwatch.h"
#include "support/vector.h"

namespace unisum {
namespace {

using Work = std::function<void()>;

// Of the first, each of the others' median time as a multiple.
void Race(const std::string& name, const std::vector<Work>& rivals) {
  constexpr int kRounds = 21;
  constexpr double kLeastSeconds = 0.005;
  std::vector<std::vector<double>> seconds(rivals.size());
  for (int round = 0; round < kRounds; ++round) {
    for (std::size_t k = 0; k < rivals.size(); ++k) {
      const Stopwatch stopwatch;
      int calls = 0;
      for (; stopwatch.seconds() < kLeastSeconds; ++calls) rivals[k]();
      seconds[k].push_back(stopwatch.seconds() / calls);
    }
  }
  for (std::vector<double>& times : seconds) std::ranges::sort(times);
  fmt::print("{:44}", name);
  for (std::size_t k = 1; k < rivals.size(); ++k)
    fmt::print("{:10.2f}", seconds[k][kRounds / 2] / seconds[0][kRounds / 2]);
  fmt::print("\n");
}

// It is loaded at run time, so that the build does not need it.
class Blas {
 public:
  explicit Blas(const char* path) : library_(dlopen(path, RTLD_NOW)) {
    if (library_ == nullptr) throw std::runtime_error(dlerror());
    Find<void(int)>("openblas_set_num_threads")(1);
  }

  const char* Version() const { return Find<const char*()>("openblas_get_config")(); }

  // By Fortran's convention, which passes every argument by its address.
  template <class... Arguments>
  void operator()(const char* routine, Arguments... arguments) const {
    const auto address = []<class Type>(Type& argument) -> const void* {
      if constexpr (std::is_pointer_v<Type>) return argument;
      return &argument;
    };
    Find<void(decltype(address(arguments))...)>(routine)(address(arguments)...);
  }

 private:
  template <class Signature>
  Signature* Find(const char* name) const {
    return reinterpret_cast<Signature*>(dlsym(library_, name));
  }

  void* library_;
};

// Our upper triangle, row by row, is their lower one, column by column.
void RaceSymmetric(const Blas& blas, int size) {
  const int stride = static_cast<int>(UpperView::Stride(size));
  const int depth = kGramDepth;
  const Eigen::MatrixXd panel = Eigen::MatrixXd::Random(stride, depth);
  const Eigen::MatrixXd definite = Eigen::MatrixXd::Constant(stride, stride, 0.5) +
                                   Eigen::MatrixXd::Identity(stride, stride) / 2;
  Eigen::MatrixXd matrix = definite;
  Eigen::Ref<Eigen::MatrixXd> corner = matrix.topLeftCorner(size, size);
  const UpperView view{matrix.data(), size};
  Buffer scratch(GramScratch(size));
  int info = 0;
  Race(fmt::format("Gram matrix, {} columns", size),
       {[&] { AddGram(panel.data(), depth, Precision::kDouble, view, scratch.data()); },
        [&] {
          blas("dsyrk_", "L", "N", size, depth, 1.0, panel.data(), stride, 1.0, matrix.data(),
               stride);
        },
        [&] { corner.selfadjointView<Eigen::Lower>().rankUpdate(panel.topRows(size)); }});
  Race(fmt::format("Cholesky factor, {} columns", size),
       {[&] {
          Factor({(matrix = definite).data(), size}, scratch.data());
        },
        [&] { blas("dpotrf_", "L", size, (matrix = definite).data(), stride, &info); },
        [&] {
          matrix = definite;
          const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> factor(corner);
        }});
}

// The products of one step of a layer. The weights and their gradient are in double precision, so
// each side converts them.
void RaceLayer(const Blas& blas, int rows, int inputs, int outputs) {
  const Eigen::MatrixXd weights = Eigen::MatrixXd::Random(outputs, inputs);
  Eigen::MatrixXd gradient(outputs, inputs);
  PackedMatrix own_weights(inputs, outputs);
  PackedMatrix own_values(rows, outputs);
  PackedMatrix own_inputs(rows, inputs);
  Narrow(Eigen::MatrixXd::Random(inputs, rows).eval().data(), {0, rows}, own_inputs);
  const Eigen::MatrixXf their_inputs = Eigen::MatrixXf::Random(inputs, rows);
  Eigen::MatrixXf narrow(outputs, inputs);
  Eigen::MatrixXf values(outputs, rows);
  Race(fmt::format("layer of {} by {}, {} rows", inputs, outputs, rows),
       {[&] {
          Narrow(weights.data(), {0, inputs}, own_weights);
          Multiply(own_inputs, own_weights, {0, rows}, own_values);
          MultiplyTransposed(own_inputs, own_values, rows, {0, inputs}, false, gradient.data());
        },
        [&] {
          narrow = weights.cast<float>();
          blas("sgemm_", "N", "N", outputs, rows, inputs, 1.0F, narrow.data(), outputs,
               their_inputs.data(), inputs, 0.0F, values.data(), outputs);
          blas("sgemm_", "N", "T", outputs, inputs, rows, 1.0F, values.data(), outputs,
               their_inputs.data(), inputs, 0.0F, narrow.data(), outputs);
          gradient = narrow.cast<double>();
        },
        [&] {
          values.noalias() = (narrow = weights.cast<float>()) * their_inputs;
          narrow.noalias() = values * their_inputs.transpose();
          gradient = narrow.cast<double>();
        }});
}

void RaceDigits(const char* name, const char* format) {
  constexpr int kMargin = 64;
  std::mt19937 generator(std::random_device{}());
  std::uniform_real_distribution<double> uniform(-100, 100);
  std::vector<double> values(100'000);
  std::string text(kMargin, ' ');
  for (std::size_t i = 0; i < values.size(); ++i)
    text += fmt::format(fmt::runtime(format), uniform(generator)) + ',';
  text.append(kMargin, ' ');
  const auto by_library = [&](const char* at, double& value) {
    return fast_float::from_chars(at, &text.back(), value).ptr;
  };
  Race(name, {[&] {
                const char* at = &text[kMargin];
                for (double& value : values) {
                  const char* const end = table::ReadPlainDecimal(at, '.', value);
                  at = (end != nullptr ? end : by_library(at, value)) + 1;
                }
              },
              [&] {
                const char* at = &text[kMargin];
                for (double& value : values) at = by_library(at, value) + 1;
              }});
}

}  // namespace
}  // namespace unisum

int main(int argc, char** argv) try {
  using namespace unisum;
  const Blas blas(argc > 1 ? argv[1] : "libopenblas.so.0");
  fmt::print("{}; {}\n{:44}{:>10}{:>10}\n", InstructionSet(), blas.Version(), "", "OpenBLAS",
             "Eigen");
  for (const int size : {124, 785, 2000}) RaceSymmetric(blas, size);
  for (const int rows : {32, 256}) {
    RaceLayer(blas, rows, 784, 256);
    RaceLayer(blas, rows, 256, 10);
  }
  fmt::print("{:44}{:>10}\n", "", "fast_float");
  RaceDigits("whole numbers", "{:.0f}");
  RaceDigits("6 decimals", "{:.6f}");
  RaceDigits("17 digits", "{:.17g}");
} catch (const std::exception& error) {
  std::fprintf(stderr, "own_kernels: %s\n", error.what());
  return 1;
}
