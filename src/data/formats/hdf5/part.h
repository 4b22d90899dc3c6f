#pragma once

#include <memory>
#include <string>
#include <vector>

#include "data/formats/hdf5/labels.h"
#include "data/formats/hdf5/matrix.h"
#include "data/formats/row_source.h"

namespace unisum {

// Throws if the data set has a format version that is too new.
hdf5::File OpenDataSet(const std::string& path);

// These throw, with a list of the file's arrays, if there is none by that name.
std::string FeaturesName(const hdf5::File& file, const DataOptions& options);
// An array with one label, or one weight, for each row. Its option is named after it.
hdf5::Array OpenPerRow(const hdf5::File& file, const std::string& name, const std::string& what,
                       std::int64_t rows);

// One open file of a data set.
class Hdf5Part {
 public:
  struct Workspace {
    Hdf5Matrix::Buffer features;
    Hdf5Labels::Buffer labels;
    SparseRows rearranged;
  };

  Hdf5Part(const ReadRequest& request, const std::string& path);

  const Hdf5Matrix::Facts& facts() const { return features_->facts(); }
  const SourceSummary& summary() const { return summary_; }

  RowBlock Read(Range rows, Workspace& workspace) const;

 private:
  void OpenFeatures(const hdf5::File& file, const ReadRequest& request);
  void OpenLabels(const hdf5::File& file, const ReadRequest& request);
  MatrixView Rearrange(const MatrixView& matrix, Workspace& workspace) const;

  std::unique_ptr<Hdf5Matrix> features_;
  std::unique_ptr<Hdf5Labels> labels_;    // Null if none are wanted.
  std::vector<std::int64_t> feature_of_;  // By column; empty if each is its own.
  SourceSummary summary_;
};

}  // namespace unisum
