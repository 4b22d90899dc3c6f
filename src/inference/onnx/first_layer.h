#pragma once

#include "data/schema.h"
#include "inference/onnx/graph.h"
#include "support/vector.h"

namespace unisum::onnx {

// Adds the inputs for the features, and returns their product with the weights, rows x outputs.
// A table has an input for each column in use, which the graph codes.
Value FirstLayer(Graph& graph, const Schema& schema, In weights, std::int64_t outputs);

}  // namespace unisum::onnx
