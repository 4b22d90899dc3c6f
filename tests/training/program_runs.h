#pragma once

#include <string>
#include <vector>

namespace unisum {

// What a successful `unisum train --json` printed and saved.
struct Trained {
  std::string status;
  double objective = 0;
  double gap = 0;  // Not a number if there is none.
  std::vector<double> point;
  std::string model_bytes;
  double busiest_server_bytes = 0;
  double epochs = 0;
};

// `options` is split at spaces. Throws, with the program's messages, if it fails.
Trained TrainProgram(int ranks, const std::string& data, const std::string& options);

}  // namespace unisum
