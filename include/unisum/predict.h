// Using a model. Every call is collective, and takes data from Dataset::ReadFor or ReadLike.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "unisum/dataset.h"
#include "unisum/model.h"

namespace unisum {

struct PredictOptions {
  bool probabilities = false;  // An InputError unless the loss is logistic or softmax.
  int threads = 0;             // 0 takes this rank's share of the cores.
  bool scores = false;         // In place of either: a row is the model's outputs() as they are.
};

// Calls `receive` on the coordinator with consecutive runs of whole rows, in input order. A row is
// a predicted value, a position in Model::classes(), or a probability for each of the classes.
void Predict(const Model& model, const Dataset& data, const PredictOptions& options,
             const std::function<void(std::span<const double>)>& receive);

// Writes the same as text, a line for each row, with classes spelled as in the training data.
// `path` is replaced only once it is whole; an empty one means the coordinator's standard output.
// One that ends in ".parquet" gets Parquet.
void WritePredictions(const Model& model, const Dataset& data, const PredictOptions& options,
                      const std::string& path);

struct PredictFileOptions {
  std::string data;  // As for Dataset::ReadFor.
  DataOptions reading;
  PredictOptions predicting;
  std::string keep;  // A table's columns. The text is then CSV with a header, and they come first.
  std::string output;  // As for WritePredictions.
};

struct Predicted {
  std::int64_t rows = 0;
  std::vector<std::string> notices;  // As a Dataset's.
  std::vector<std::string> warnings;
};

// Reads, predicts and writes in one pass, which holds only a few blocks of rows at a time.
Predicted PredictFile(const Model& model, const Cluster& cluster,
                      const PredictFileOptions& options);

// A measure that does not apply is empty. A row whose label is none of a classifier's classes is
// wrong for the accuracy, and is left out of the other measures. Every measure but
// the counts is weighted by the rows' weights, and the objective by the model's class weights too.
struct Evaluation {
  std::int64_t rows = 0;
  std::optional<double> objective;  // F over these rows, with the model's penalties.

  std::optional<double> accuracy;
  std::optional<double> log_loss;

  std::optional<double> rmse;
  std::optional<double> mae;
  std::optional<double> r_squared;  // Empty if the labels are all equal.

  std::vector<std::string> notices;  // What a reader of the figures should know.

  // Of a portfolio's return, in the data's units; the volatility is its standard deviation.
  std::optional<double> mean;
  std::optional<double> volatility;

  // The area under the ROC curve; with 3 to 100 classes, the mean of each against the rest.
  std::optional<double> auc;
  // [i][j] counts the rows of class i that are taken for class j. Empty past 1,000 classes.
  std::vector<std::vector<std::int64_t>> confusion;

  // Of a generalised linear model with one score. The deviance is a sum over the rows, with their
  // weights as given. The share explained is of that of the best constant, with the same shifts.
  std::optional<double> deviance;
  std::optional<double> deviance_explained;
  // Twice the area between the diagonal and the Lorenz curve of the labels, with the rows in the
  // order of their predicted rates. For two classes or a share it is 2 AUC - 1.
  std::optional<double> gini;
};

// Every rank gets the same result.
Evaluation Evaluate(const Model& model, const Dataset& data, int threads = 0);

// A tenth of the rows by weight, in the order of their predictions. With the log link, weights and
// predictions are per unit of exposure.
struct Decile {
  double share = 0;     // Of the weight; equal predictions stay together.
  double observed = 0;  // The mean label, or the share of the later class.
  double predicted = 0;
};

// At most ten, the lowest first; none unless the model predicts one mean or probability.
std::vector<Decile> Deciles(const Model& model, const Dataset& data, int threads = 0);

}  // namespace unisum
