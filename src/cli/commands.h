// The commands. Each is collective, and reports a failure by throwing on every rank.
#pragma once

#include "arguments.h"
#include "console.h"
#include "unisum/cluster.h"

namespace unisum::cli {

void RunTrain(const Cluster& cluster, const Arguments& arguments, Console& console);
void RunPredict(const Cluster& cluster, const Arguments& arguments, Console& console);
void RunEvaluate(const Cluster& cluster, const Arguments& arguments, Console& console);
void RunTune(const Cluster& cluster, const Arguments& arguments, Console& console);
void RunCompare(const Cluster& cluster, const Arguments& arguments, Console& console);
void RunConvert(const Cluster& cluster, const Arguments& arguments, Console& console);
void RunExport(const Cluster& cluster, const Arguments& arguments, Console& console);
void RunInspect(const Cluster& cluster, const Arguments& arguments, Console& console);

}  // namespace unisum::cli
