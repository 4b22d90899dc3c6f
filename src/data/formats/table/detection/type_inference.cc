#include "data/formats/table/detection/column_roles.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "data/column_names.h"
#include "data/input_limits.h"
#include "support/refuse.h"

namespace unisum::table {
namespace {

// One or two spellings of "unknown" among many different numbers.
bool AreManyNumbersAndFewWords(const WordTally& tally) {
  constexpr double kManyValues = 20;
  return tally.few_words.complete() && tally.values.count() > kManyValues;
}

bool AreStrays(const WordTally& tally) {
  return tally.words <= 2 || 10 * tally.words <= tally.filled() || AreManyNumbersAndFewWords(tally);
}

void RefuseStrays(const WordTally& tally, const ReadRequest& request, const Field& field,
                  std::size_t column) {
  const bool is_label = field.gives_labels();
  if (tally.numbers + tally.misspelt <= tally.words || !(is_label || AreStrays(tally))) return;
  const bool words = tally.words > 0;
  const Sighting& first = words ? tally.first_word : tally.first_misspelt;
  const bool may_be_name = words && field.name.empty() && first.line == 1;
  const char* const remedy = may_be_name ? "give --header yes if it is a name"
                             : words     ? "name it with --missing"
                                         : "give --decimal";
  const std::string others = tally.numbers == 0 ? ""
                                                : fmt::format(", though {} of its {} values are",
                                                              tally.numbers, tally.filled());
  throw InputError(
      fmt::format("{}:{}: {} in {} is not a number{}{}; correct it, or {}, or "
                  "read the column as {} with --categorical {}",
                  request.parts[first.part].path, first.line, Shown(first.text),
                  ColumnCalled(column, field.name), words ? "" : " as the table writes them",
                  others, remedy, is_label ? "classes" : "categories", column + 1));
}

// Values that hardly recur say nothing of new rows.
void JudgeVariety(const WordTally& tally, const std::string& path, std::size_t column,
                  Guess& guess) {
  constexpr std::int64_t kFewestToLeaveOut = 20;
  constexpr std::int64_t kFewestToRemark = 8;
  Field& field = guess.schema.fields[column];
  const std::int64_t cells = tally.filled() - tally.unexposed;
  const double variety = tally.values.count() / static_cast<double>(cells);
  const bool prose = 2 * tally.phrases > tally.filled();
  const std::string subject = path + ": " + ColumnCalled(column, field.name);
  if (variety > 0.9 && cells >= kFewestToLeaveOut) {
    field.kind = prose ? Field::Kind::kFreeText : Field::Kind::kIdentifier;
  } else if (variety > 0.5 && cells >= kFewestToRemark) {
    guess.notices.push_back(
        fmt::format("{} looks like {}, with {:.0f} values in {} cells, but is read as categories; "
                    "{}--ignore leaves it out",
                    subject, prose ? "free text" : "an id", tally.values.count(), cells,
                    prose ? "--text learns from its words, and " : ""));
  } else if (tally.numbers > tally.words || AreManyNumbersAndFewWords(tally)) {
    guess.warnings.push_back(
        fmt::format("{} has {} numbers and {} words such as {}, and is read as categories; to read "
                    "it as numbers, name the words with --missing",
                    subject, tally.numbers, tally.words, Shown(tally.first_word.text)));
  }
}

void SettleWords(const WordTally& tally, const ReadRequest& request, std::size_t column,
                 Guess& guess) {
  Field& field = guess.schema.fields[column];
  field.missing = tally.missing;
  if (field.kind == Field::Kind::kDate) return;
  if (!guess.forced[column]) RefuseStrays(tally, request, field, column);
  if (field.kind == Field::Kind::kCategory && !guess.forced[column])
    JudgeVariety(tally, request.path, column, guess);
  if (field.kind != Field::Kind::kCategory || guess.schema.hash_bits > 0) return;
  Refuse(!tally.values.complete(),
         "{}: {} has more than {} categories, the limit; hash them with --hash-bits "
         "20, or leave it out with --ignore {}",
         request.path, ColumnCalled(column, field.name), kMaxCategories, column + 1);
  field.categories = tally.values.Sorted();
  if (const std::string twins = NearTwins(field.categories); !twins.empty()) {
    guess.warnings.push_back(
        fmt::format("{}: {} in {} are different categories; spell them alike if they are one",
                    request.path, twins, ColumnCalled(column, field.name)));
  }
  if (!request.options.drop_first) return;
  field.reference = tally.least_weighted;
  std::erase(field.categories, field.reference);
}

void SettleBins(std::vector<double> edges, bool drop_first, Field& field) {
  field.kind = Field::Kind::kBins;
  field.edges = std::move(edges);
  std::string low;
  for (const double edge : field.edges) {
    const std::string high = fmt::format("{}", edge);
    field.categories.push_back(std::exchange(low, high) + ".." + high);
  }
  field.categories.push_back(low + "..");
  if (!drop_first) return;
  field.reference = field.categories.front();
  field.categories.erase(field.categories.begin());
}

void Derive(const Derivations& derivations, const ReadRequest& request, Guess& guess) {
  using enum Field::Kind;
  Schema& schema = guess.schema;
  std::vector<Field>& fields = schema.fields;
  const auto require = [&](bool holds, const char* option, std::size_t at, const char* needs) {
    const Field::Kind kind = fields[at].kind;
    const bool can_be_kept = kind == kDate || kind == kIdentifier || kind == kFreeText;
    Refuse(!holds, "{}: {} takes {}, but the role of {} is '{}'{}", request.path, option, needs,
           ColumnCalled(at, fields[at].name), fields[at].kind_name(),
           can_be_kept && guess.bins[at] == 0 ? "; --categorical makes it categories" : "");
  };
  for (std::size_t at = 0; at < fields.size(); ++at) {
    if (guess.bins[at] > 0) {
      require(fields[at].kind == kNumber, "--bins", at, "numbers");
      SettleBins(derivations.edges.at(at), request.options.drop_first, fields[at]);
    }
    if (fields[at].kind != kText) continue;
    fields[at].vocabulary = derivations.vocabularies.at(at);
    Refuse(fields[at].features() == 0, "{}: --text names {}, which has no words", request.path,
           ColumnCalled(at, fields[at].name));
  }
  for (const auto& [first, second] : guess.crosses) {
    for (const std::int64_t at : {first, second})
      require(fields[at].kind <= kBins, "--cross", at, "numbers, categories and bins");
    fields.push_back({.name = schema.NameOfField(first) + ':' + schema.NameOfField(second),
                      .kind = kCross,
                      .width = fields[first].features() * fields[second].features(),
                      .operands = {first, second}});
  }
}

// A last column of free text or of ids is not what the user wants to predict.
void RefuseUnlikelyLabel(const ColumnStatistics& statistics, const std::string& path,
                         const Guess& guess) {
  constexpr std::int64_t kFewestToTell = 8;
  constexpr double kMostPhrasesAsClasses = 100;
  const std::vector<Field>& fields = guess.schema.fields;
  const Slots slots(guess.schema);
  const std::size_t label =
      std::ranges::find(fields, Field::Kind::kClass, &Field::kind) - fields.begin();
  if (!guess.label_is_last || label == fields.size() || guess.forced[label]) return;
  const auto tally_of = [&](std::size_t at) -> const WordTally& {
    return statistics.Words(slots.of_field[at].slot);
  };
  const WordTally& tally = tally_of(label);
  const double count = tally.values.count();
  const bool prose = 2 * tally.phrases > tally.filled();
  const double most = prose && count > kMostPhrasesAsClasses ? 0.2 : 0.5;
  if (tally.filled() < kFewestToTell || count <= most * static_cast<double>(tally.filled()) ||
      tally.numbers > tally.words)
    return;

  // The likeliest has the fewest categories, or else is the last of numbers.
  std::optional<std::size_t> likely;
  double fewest = count;
  for (std::size_t at = 0; at < fields.size(); ++at) {
    if (fields[at].kind == Field::Kind::kNumber && fewest == count) likely = at;
    if (fields[at].kind != Field::Kind::kCategory) continue;
    if (const double own = tally_of(at).values.count();
        own >= 2 && own < std::min(fewest, count / 2))
      std::tie(likely, fewest) = std::pair(at, own);
  }
  throw InputError(fmt::format(
      "{}: the last column, {}, has {:.0f} different texts in {} rows, so it is hardly the label; "
      "name the label with --label{}",
      path, ColumnCalled(label, fields[label].name), count, tally.filled(),
      likely ? ", which is likely " + ColumnCalled(*likely, fields[*likely].name) : ""));
}

// `what` ends the sentence "read 'NA' as".
std::string TellOfSpellings(const std::set<std::string>& spellings, const std::string& path,
                            const char* what) {
  std::vector<std::string> shown;
  std::ranges::transform(spellings, std::back_inserter(shown), Shown);
  return fmt::format("{}: read {} as {}; --not-missing keeps such a word", path, Listed(shown),
                     what);
}

void Announce(const std::string& path, Guess& guess) {
  using enum Field::Kind;
  const Schema& schema = guess.schema;
  const auto say = [&](Field::Kind kind, const std::string& before, const char* after) {
    std::vector<std::string> columns;
    for (std::size_t at = 0; at < schema.fields.size(); ++at) {
      if (schema.fields[at].kind == kind)
        columns.push_back(ColumnCalled(at, schema.fields[at].name));
    }
    if (!columns.empty())
      guess.notices.push_back(fmt::format("{}: {} {}{}", path, before, Listed(columns), after));
  };
  say(kCategory,
      schema.hash_bits > 0 ? "hashed the categories of" : "one-hot coded the categories of", "");
  std::vector<std::string> references;
  for (std::size_t at = 0; at < schema.fields.size(); ++at) {
    if (const std::string& reference = schema.fields[at].reference; !reference.empty())
      references.push_back(Shown(schema.NameOfField(at) + '=' + reference));
  }
  if (!references.empty())
    guess.notices.push_back(path + ": the references, which have no weights, are " +
                            Listed(references));
  for (std::size_t at = 0; at < schema.fields.size(); ++at) {
    const Field& field = schema.fields[at];
    if (field.kind != kBins && field.kind != kText) continue;
    const std::string column = ColumnCalled(at, field.name);
    if (field.kind == kBins) {
      guess.notices.push_back(
          fmt::format("{}: cut {} into {} bins", path, column, field.edges.size() + 1));
    } else {
      guess.notices.push_back(fmt::format("{}: {} has {} words, and {} pairs of words that recur",
                                          path, column, field.vocabulary->words.size(),
                                          field.vocabulary->pairs.size()));
    }
  }
  say(kDate, "left out the dates in", "; --categorical keeps them");
  say(kIdentifier, "left out the id-like values in", "; --categorical keeps them");
  say(kFreeText, "left out the free text in", "; --text learns from its words");
  say(kEmpty, "left out the empty", "");
}

}  // namespace

bool Retype(const ColumnStatistics& statistics, Guess& guess) {
  using enum Field::Kind;
  const Slots slots(guess.schema);
  bool changed = false;
  for (std::size_t at = 0; at < slots.of_field.size(); ++at) {
    Field::Kind& kind = guess.schema.fields[at].kind;
    const Field::Kind before = kind;
    const std::int64_t slot = slots.of_field[at].slot;
    if (kind == kNumber && statistics.HadWords(slot)) kind = kCategory;
    if (kind == kLabel && statistics.HadWords(CellBlock::kLabelSlot)) kind = kClass;
    if ((before == kCategory || before == kClass) && !guess.forced[at] &&
        statistics.Words(slot).numbers == statistics.Words(slot).filled()) {
      kind = before == kClass ? kLabel : kNumber;
    }
    changed |= kind != before;
  }
  return changed;
}

void Settle(const ColumnStatistics& statistics, const Derivations& derivations,
            const ReadRequest& request, Guess& guess) {
  Schema& schema = guess.schema;
  Refuse(statistics.rows() == 0,
         request.path + ": no row has a label; name another column with --label");
  RefuseUnlikelyLabel(statistics, request.path, guess);
  if (statistics.had_split_accents()) schema.accents = Schema::Accents::kRecomposed;
  if (!statistics.missing_categories().empty())
    guess.notices.push_back(
        TellOfSpellings(statistics.missing_categories(), request.path, "a missing category"));
  if (!statistics.missing_classes().empty())
    guess.warnings.push_back(
        TellOfSpellings(statistics.missing_classes(), request.path, "no label"));
  const Slots slots(schema);
  for (std::size_t at = 0; at < schema.fields.size(); ++at) {
    Field& field = schema.fields[at];
    const auto [role, slot, attributes] = slots.of_field[at];
    if (role == Role::kWord || role == Role::kClass)
      SettleWords(statistics.Words(slot), request, at, guess);
    if (role != Role::kNumber) continue;
    field.missing = statistics.Gaps(slot);
    if (field.missing == statistics.rows()) {
      field.kind = Field::Kind::kEmpty;
    } else {
      field.mean = statistics.Mean(slot);
    }
  }
  Derive(derivations, request, guess);
  Refuse(std::ranges::none_of(schema.fields, &Field::gives_features),
         request.path +
             ": no column but the label is left to learn from; free text is left out unless --text "
             "names it, "
             "and ids and dates unless --categorical does, and --separator says how cells are "
             "divided");
  if (schema.hash_bits > 0 &&
      std::ranges::count(schema.fields, Field::Kind::kCategory, &Field::kind) == 0) {
    schema.hash_bits = 0;
    guess.notices.push_back(request.path + ": there are no categories for --hash-bits to hash");
  }
  schema.features = schema.CountFeatures();
  Refuse(schema.features > kMaxFeatureIndex, "{}: {} features are too many; give --hash-bits",
         request.path, schema.features);
  if (schema.hash_bits == 0 && !schema.has_derived()) schema.feature_names = schema.NameFeatures();
  Announce(request.path, guess);
}

}  // namespace unisum::table
