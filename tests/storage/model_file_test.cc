#include "storage/model_file.h"

#include <gmock/gmock.h>

#include <chrono>
#include <cmath>
#include <functional>
#include <thread>

#include "data/io/hdf5.h"
#include "helpers/temp_folder.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;
using testing::ThrowsMessage;

ModelRecord ThreeClasses() {
  ModelRecord model;
  model.schema = {.features = 2, .index_base = 0};
  model.classes = {{-1, "-1"}, {1, "+1"}, {2.5, "2.50"}};
  model.loss = "softmax";
  model.l2 = 0.1;
  model.l1 = 1e-300;
  model.constraint = "l2-ball:30";
  model.class_weights = {0.5, 0, 7};
  model.outputs = 3;
  model.SetPoint(std::vector<double>{11, 21, 31, 12, 22, 32, 0.1, 0.2, 0.3});
  return model;
}

class ModelFile : public testing::Test {
 protected:
  void ExpectRefusal(const std::string& cause) const {
    EXPECT_THAT([&] { ReadModel(path); },
                ThrowsMessage<InputError>(AllOf(StartsWith(path), HasSubstr(cause))));
  }

  void ExpectRefusal(const std::string& cause, const std::function<void(ModelRecord&)>& spoil) {
    ModelRecord model = ThreeClasses();
    spoil(model);
    WriteModel(model, path);
    ExpectRefusal(cause);
  }

  TempFolder folder;
  std::string path = folder.Path("model.h5");
};

TEST_F(ModelFile, KeepsEveryField) {
  const ModelRecord written = ThreeClasses();
  WriteModel(written, path);
  const ModelRecord read = ReadModel(path);
  EXPECT_EQ(read.schema.features, 2);
  EXPECT_EQ(read.schema.index_base, 0);
  EXPECT_THAT(read.ClassNames(), ElementsAre("-1", "+1", "2.50"));
  EXPECT_EQ(read.classes.at(2).value, 2.5);
  EXPECT_EQ(read.loss, "softmax");
  EXPECT_EQ(read.l2, 0.1);
  EXPECT_EQ(read.l1, 1e-300);
  EXPECT_EQ(read.constraint, "l2-ball:30");
  EXPECT_TRUE(read.has_intercept);
  EXPECT_EQ(read.class_weights, written.class_weights);
  EXPECT_EQ(read.outputs, 3);
  EXPECT_EQ(read.Point(), written.Point());
}

TEST_F(ModelFile, KeepsARegressionWithNoFeatures) {
  ModelRecord model;
  model.loss = "squared";
  model.has_intercept = false;
  model.rest = {0};
  WriteModel(model, path);
  const ModelRecord read = ReadModel(path);
  EXPECT_TRUE(read.classes.empty());
  EXPECT_FALSE(read.has_intercept);
  EXPECT_THAT(read.Point(), ElementsAre(0));
  EXPECT_FALSE(hdf5::File::OpenToRead(path).HasArray("/classes"));
}

TEST_F(ModelFile, HasTheDocumentedLayout) {
  WriteModel(ThreeClasses(), path);
  const hdf5::File file = hdf5::File::OpenToRead(path);
  EXPECT_EQ(file.IntegerAttribute("format_version"), 1);
  EXPECT_EQ(file.TextAttribute("kind"), "model");
  const hdf5::Array weights = file.OpenArray("/weights");
  EXPECT_THAT(weights.shape(), ElementsAre(3, 2));
  EXPECT_EQ(weights.element_bytes(), 8);
  EXPECT_THAT(weights.Read<double>(), ElementsAre(11, 12, 21, 22, 31, 32));
  EXPECT_THAT(file.OpenArray("/intercept").Read<double>(), ElementsAre(0.1, 0.2, 0.3));
  EXPECT_THAT(file.OpenArray("/classes").Read<double>(), ElementsAre(-1, 1, 2.5));
}

TEST_F(ModelFile, HasTheSameBytesWheneverItIsWritten) {
  WriteModel(ThreeClasses(), path);
  std::this_thread::sleep_for(std::chrono::milliseconds(1100));  // HDF5 stamps whole seconds.
  WriteModel(ReadModel(path), folder.Path("later.h5"));
  EXPECT_TRUE(ReadFile(path) == folder.Read("later.h5"));
}

TEST_F(ModelFile, RefusesANewerVersionByNumber) {
  {
    const hdf5::File file = hdf5::File::Create(path);
    file.SetText("kind", "model");
    file.SetInteger("format_version", 7);
  }
  ExpectRefusal("format_version 7");
}

TEST_F(ModelFile, RefusesForeignFiles) {
  ExpectRefusal("No such file");
  folder.Write("model.h5", "1 1:0.5\n");
  EXPECT_FALSE(IsModelFile(path));
  ExpectRefusal("not an HDF5 file");
  hdf5::File::Create(path).Write("/weights", std::vector{1.0});
  EXPECT_FALSE(IsModelFile(path));
  ExpectRefusal("not a unisum model");
}

TEST_F(ModelFile, RefusesATruncatedFile) {
  WriteModel(ThreeClasses(), path);
  const std::string whole = ReadFile(path);
  for (const std::size_t size : {std::size_t{200}, whole.size() / 2, whole.size() - 1}) {
    folder.Write("model.h5", whole.substr(0, size));
    ExpectRefusal("truncated");
  }
}

TEST_F(ModelFile, RefusesAFlippedBitInTheWeights) {
  const ModelRecord model = ThreeClasses();
  WriteModel(model, path);
  const std::vector<double> weights = model.WeightsByOutput(model.layers().front());
  std::string bytes = ReadFile(path);
  const std::size_t at = bytes.find(reinterpret_cast<const char*>(weights.data()), 0,
                                    model.schema.features * sizeof(double));
  ASSERT_NE(at, std::string::npos);
  bytes[at] ^= 1;
  folder.Write("model.h5", bytes);
  ExpectRefusal("/weights");
}

TEST_F(ModelFile, RefusesPartsThatDoNotFit) {
  ExpectRefusal("NaN", [](ModelRecord& model) { model.weights.values[1] = NAN; });
  ExpectRefusal("wrong shape", [](ModelRecord& model) { model.classes.pop_back(); });
  ExpectRefusal("not sorted", [](ModelRecord& model) { model.classes[0].value = 9; });
  ExpectRefusal("control character", [](ModelRecord& model) { model.classes[0].name = "a\nb"; });
  ExpectRefusal("does not suit", [](ModelRecord& model) { model.loss = "squared"; });
  ExpectRefusal("'novel'", [](ModelRecord& model) { model.loss = "novel"; });
  ExpectRefusal("penalty", [](ModelRecord& model) { model.l2 = -1; });
  ExpectRefusal("index_base", [](ModelRecord& model) { model.schema.index_base = 2; });
}

}  // namespace
}  // namespace unisum
