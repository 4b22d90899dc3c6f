// The parts of the public API that the command line does not reach.
#include "cli/fixture.h"
#include "storage/model_record.h"
#include "unisum/unisum.h"

namespace unisum {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

class Library : public testing::Test {
 protected:
  static Model TwoOutputs() {
    auto record = std::make_shared<ModelRecord>();
    record->schema.features = 2;
    record->classes = {{3, "3"}, {8, "8"}};
    record->loss = "softmax";
    record->outputs = 2;
    record->SetPoint(std::vector<double>{1, 2, 4, 3, 0.5, 0.25});
    return Model(record);
  }

  TempFolder folder;
  Cluster cluster = Cluster::Alone();
  Model model = TwoOutputs();
};

TEST_F(Library, AModelShowsItsPartsOutputByOutput) {
  model.Save(cluster, folder.Path("model.h5"));
  const Model loaded = Model::Load(cluster, folder.Path("model.h5"));
  EXPECT_THAT(loaded.weights(), ElementsAre(1, 4, 2, 3));
  EXPECT_THAT(loaded.intercept(), ElementsAre(0.5, 0.25));
  EXPECT_THAT(loaded.classes(), ElementsAre("3", "8"));
}

TEST_F(Library, PredictGivesClassNumbersAndPassesOnAFailure) {
  const Dataset data = Dataset::ReadFor(model, cluster, folder.Write("data", "3 1:1\n3 2:1\n"));
  std::vector<double> all;
  Predict(model, data, {},
          [&](std::span<const double> rows) { all.insert(all.end(), rows.begin(), rows.end()); });
  EXPECT_THAT(all, ElementsAre(1, 0));
  const auto refuse = [](std::span<const double>) { throw std::length_error("no room"); };
  EXPECT_THAT([&] { Predict(model, data, {}, refuse); }, ThrowsMessage<RunError>("no room"));
}

TEST_F(Library, DataOfAnotherWidthAreRefused) {
  const Dataset data = Dataset::Read(cluster, folder.Write("data", "3 1:1\n8 5:1\n"));
  EXPECT_THAT([&] { Evaluate(model, data); },
              ThrowsMessage<InputError>(HasSubstr("has 5 features, but the model has 2")));
}

}  // namespace
}  // namespace unisum
