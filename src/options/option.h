#pragma once

// An option is declared once, in option_table.cc. The command line, Python's parameters, the checks
// of Validate, a checkpoint's fingerprint and docs/options.md all follow from that.

#include <cmath>
#include <functional>
#include <span>
#include <tuple>
#include <variant>

#include "options/option_text.h"
#include "unisum/compare.h"
#include "unisum/tune.h"

namespace unisum {

struct MethodEntry;
struct ProblemTraits;

// All that options can set. A path that was not given is empty.
struct AllOptions {
  DataOptions reading;
  TrainOptions training;
  CompareOptions comparing;  // Less the shared options, which are in `training`.
  TuneOptions tuning;        // Likewise.

  // The command line's own.
  std::string test;
  std::string test_features;
  std::string test_label;
  std::string test_offset;
  std::string test_exposure;
  std::string output;
  std::string trace;
  std::string report;
  std::string format;
  std::string keep;
  double timeout = 0;
  bool probabilities = false;
  bool scores = false;
  bool json = false;
  bool quiet = false;
  bool help = false;

  template <class Group>
  Group& Part() {
    return std::get<Group&>(std::tie(*this, reading, training.problem, training.method,
                                     training.stopping, training.cluster, training.saving,
                                     comparing, comparing.accuracy, tuning));
  }
};

// Those who take options: the commands, and Python's entry points.
enum Taker : std::uint16_t {
  kTrain = 1 << 0,
  kPredict = 1 << 1,
  kEvaluate = 1 << 2,
  kConvert = 1 << 3,
  kInspect = 1 << 4,
  kCompare = 1 << 5,
  kTune = 1 << 6,
  kExport = 1 << 7,
  kEstimators = 1 << 8,
  kMinimize = 1 << 9,
  kExample = 1 << 10,
  kPython = kEstimators | kMinimize,
  kRunning = kTrain | kCompare,  // They take any problem, and trace their runs.
  kFitting = kRunning | kTune,
  kReading = kFitting | kPredict | kEvaluate | kConvert | kInspect,
  kEveryCommand = kReading | kExport | kExample,
};

class Option {
 public:
  // The field's type says how its text is read. A bool is a flag.
  using Value = std::variant<bool*, int*, std::int64_t*, std::uint64_t*, double*, std::string*,
                             std::optional<bool>*, std::optional<char>*, std::optional<int>*,
                             std::optional<std::int64_t>*, std::optional<double>*,
                             std::vector<int>*, std::vector<double>*, std::vector<Contender>*>;
  using Reader = void (*)(AllOptions& all, const OptionText& text);
  using Rule = void (*)(const AllOptions& all);
  using MethodTest = std::function<bool(const MethodEntry& method, const MethodOptions& options)>;

  // A placeholder of lower-case words, such as "relu|elu", lists the only choices. `fallback` is
  // the default in words.
  template <class Group, class Type>
  Option(unsigned takers, std::string_view name, std::string_view placeholder, Type Group::*field,
         std::string help, std::string_view fallback = {})
      : takers_(takers),
        name_(name),
        placeholder_(placeholder),
        help_(std::move(help)),
        fallback_(fallback),
        find_([field](AllOptions& all) -> Value { return &(all.Part<Group>().*field); }) {}

  // These complete a declaration.
  Option& From(double least, double most = HUGE_VAL) { return Set(limits_, {least, most}); }
  Option& Positive() { return Set(limits_, {0, HUGE_VAL, true}); }
  Option& CheckedBy(Rule rule) { return Set(rule_, rule); }
  Option& ReadBy(Reader reader) { return Set(reader_, reader); }
  Option& AddsUp() { return Set(adds_up_, true); }  // Given again, it extends its list.
  Option& Fixed() { return Set(fixed_, true); }     // A resumed run may not change it.
  Option& For(const MethodTest& methods) { return Set(methods_, methods); }
  Option& Short(std::string_view name) { return Set(short_name_, name); }

  bool TakenBy(unsigned takers) const { return (takers_ & takers) != 0; }
  std::string_view name() const { return name_; }
  std::string_view short_name() const { return short_name_; }
  std::string_view placeholder() const { return placeholder_; }  // Empty for a flag.
  std::string_view help() const { return help_; }
  std::string_view fallback() const { return fallback_; }
  bool fixed() const { return fixed_; }
  const MethodTest& methods() const { return methods_; }  // Empty if every method honours it.
  std::vector<std::string_view> Choices() const;

  Value ValueIn(const AllOptions& all) const { return find_(const_cast<AllOptions&>(all)); }
  bool IsGiven(const AllOptions& all) const;
  std::string Text(const AllOptions& all) const;  // "given" for a flag.
  void Copy(const AllOptions& from, AllOptions& to) const;
  // Both throw InputError.
  void Read(const OptionText& text, AllOptions& all) const;
  void Check(const AllOptions& all) const;

 private:
  struct Limits {
    double least;
    double most;
    bool open = false;  // The least is not allowed itself.
  };

  template <class Property>
  Option& Set(Property& property, const Property& value) {
    property = value;
    return *this;
  }

  unsigned takers_;
  std::string_view name_;
  std::string_view short_name_;
  std::string_view placeholder_;
  std::string help_;
  std::string_view fallback_;
  std::function<Value(AllOptions&)> find_;
  Limits limits_{-HUGE_VAL, HUGE_VAL};
  Rule rule_ = nullptr;
  Reader reader_ = nullptr;
  MethodTest methods_;
  bool adds_up_ = false;
  bool fixed_ = false;
};

struct OptionGroup {
  std::string_view title;
  std::vector<Option> options;
};

// Those that any of `takers` takes, in the order of the help.
std::vector<OptionGroup> OptionsOf(unsigned takers);
// With those too that only the library has.
std::span<const Option> EveryOption();

// Checks each option that is given by itself. Throws InputError.
void CheckEach(const AllOptions& all);

// The names of the losses that classify; with `probabilistic`, of those that give probabilities.
std::vector<std::string_view> ClassLosses(bool probabilistic);

// The value of --methods: entries such as "sgd:batch-size=8", with commas between. Each may set the
// options that only some methods honour, and the exchange.
std::vector<Contender> ParseMethodList(const OptionText& list);

// Validate, for a problem that is not made from the options; and the part that judges the method.
void Validate(const TrainOptions& options, const ProblemTraits& traits);
void CheckSuitability(const TrainOptions& options, const ProblemTraits& traits);

}  // namespace unisum
