#include "training/program_runs.h"

#include <cmath>
#include <nlohmann/json.hpp>
#include <sstream>
#include <stdexcept>

#include "helpers/run_program.h"
#include "helpers/temp_folder.h"
#include "storage/model_file.h"

namespace unisum {

Trained TrainProgram(int ranks, const std::string& data, const std::string& options) {
  const TempFolder folder;
  const std::string model = folder.Path("model.h5");
  std::vector<std::string> arguments = {"train", data, "--json", "-o", model};
  std::istringstream words(options);
  for (std::string word; words >> word;) arguments.push_back(word);
  const ProgramResult run = RunUnisum(ranks, arguments);
  if (run.exit_code != 0) throw std::runtime_error(run.err);
  const auto json = nlohmann::json::parse(run.out);
  double busiest = 0;
  for (const auto& rank : json["per_rank"])
    busiest = std::max(busiest, rank["server_bytes_received"].get<double>());
  return {json["status"],
          json["objective"],
          json["gap"].is_null() ? NAN : json["gap"].get<double>(),
          ReadModel(model).Point(),
          ReadFile(model),
          busiest,
          json["epochs"]};
}

}  // namespace unisum
