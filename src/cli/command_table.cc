#include "command_table.h"

namespace unisum::cli {

std::span<const Command> Commands() {
  static const std::vector<Command> commands = {
      {kTrain,
       "train",
       RunTrain,
       {{"DATA", &Arguments::data}},
       "fit a model",
       "Fits a model to DATA by minimising F, the mean loss plus the penalties. DATA is a CSV or "
       "TSV table, "
       "LIBSVM text or IDX images, which may be compressed or come from - (standard input), or "
       "else Parquet, Arrow or HDF5.",
       {"unisum train customers.csv --label churned --ignore id -o model.h5",
        "unisum train reviews.svm -o model.h5 --test held-out.svm",
        "unisum train risks.csv --exposure years --l2 0 --standard-errors robust",
        "mpirun -n 4 unisum train reviews.h5 --l1 1e-4 --tol 1e-7 --json",
        "unisum train reviews.svm --method sgd --step 0.1 --epochs 5 --trace sgd.jsonl"}},
      {kPredict,
       "predict",
       RunPredict,
       {{"MODEL", &Arguments::model}, {"DATA", &Arguments::data}},
       "print a prediction for each row",
       "Prints one line for each row of DATA, in input order: a label spelled as in the training "
       "data, or a predicted value.",
       {"unisum predict model.h5 new.svm",
        "unisum predict model.h5 new.svm --probabilities -o probabilities.txt"}},
      {kEvaluate,
       "evaluate",
       RunEvaluate,
       {{"MODEL", &Arguments::model}, {"DATA", &Arguments::data}},
       "measure a model on labelled rows",
       "Prints the objective on DATA, with the accuracy, log loss, AUC and confusion counts of a "
       "classifier, or the RMSE, MAE and R squared of a regression. A generalised linear model "
       "also gets its deviance, the share of it that is explained, and the Gini index.",
       {"unisum evaluate model.h5 held-out.svm --json"}},
      {kTune,
       "tune",
       RunTune,
       {{"DATA", &Arguments::data}},
       "choose the penalty by cross-validation",
       "Fits each fold along a path of penalties, each fit starting from the last, and then fits "
       "all rows with the penalty that did best on held-out rows. A budget applies to each fit.",
       {"unisum tune customers.csv --standardize -o model.h5 --report path.html",
        "unisum tune reviews.svm --penalty l1 --folds 10 --json"}},
      {kCompare,
       "compare",
       RunCompare,
       {{"DATA", &Arguments::data}},
       "run methods side by side",
       "Runs each of --methods at each of --steps, --repeats times, and shows how fast each brings "
       "the objective down. A method option goes to the methods that can honour it. With no "
       "budget, each run gets 30 epochs.",
       {"unisum compare reviews.svm --methods sgd,svrg,usgm --report methods.html",
        "unisum compare reviews.svm --methods sgd --steps 0.1,1,10 --repeats 5 --json"}},
      {kConvert,
       "convert",
       RunConvert,
       {{"DATA", &Arguments::data}, {"OUT.h5", &Arguments::output}},
       "turn any input into an HDF5 data set",
       "Writes DATA as an HDF5 data set, which loads without parsing.",
       {"unisum convert reviews.svm.gz reviews.h5"}},
      {kExport,
       "export",
       RunExport,
       {{"MODEL", &Arguments::model}},
       "write a model for other tools",
       "Writes a model as an ONNX graph, or a linear one in LIBLINEAR's format or as a table of "
       "weights.",
       {"unisum export model.h5 --format onnx -o model.onnx",
        "unisum export model.h5 --format csv -o weights.csv",
        "unisum export model.h5 --format liblinear -o model.txt"}},
      {kInspect,
       "inspect",
       RunInspect,
       {{"FILE", &Arguments::data}},
       "describe a data set, a model or a checkpoint",
       "Describes a data set (size, labels, column types, missing values) or a model (problem, "
       "classes, largest weights, standard errors).",
       {"unisum inspect reviews.svm", "unisum inspect model.h5 --json"}},
      {kExample,
       "example",
       RunExample,
       {},
       "write a small table to try the other commands on",
       "Writes a CSV table of 20,000 made-up customers, with numbers, categories, gaps and free "
       "text. "
       "Its last column says who left. The tutorial uses it.",
       {"unisum example -o customers.csv"}},
  };
  return commands;
}

}  // namespace unisum::cli
