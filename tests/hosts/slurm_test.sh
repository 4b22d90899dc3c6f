#!/usr/bin/env bash
# Usage: tests/hosts/one-node-slurm tests/hosts/slurm_test.sh TEST
set -euo pipefail
# shellcheck source=tests/hosts/fixture.sh
source "$(dirname "${BASH_SOURCE[0]}")/fixture.sh"

# The steps are so short that the model is still moving, and a lost one would show.
training=(train data/rows.svm --method svrg --l2 1e-4 --step 1e-5 --tol 0 --json --quiet)

# The job is submitted from a checkout whose program reads its budget from a file. So it has no end
# in sight until it is stopped, however fast the machine is.
mkdir -p checkout/{launch,build}
cp "$root/launch/slurm" checkout/launch
cat >checkout/build/unisum <<END
#!/bin/sh
exec "$unisum" "\$@" --iterations "\$(cat budget)"
END
chmod +x checkout/build/unisum
echo 1000000000 >budget

checkpointed_step() { "$unisum" inspect run.h5 --json | jq .iterations; }

is_in_state() { [[ $(squeue --noheader --states all --jobs "$job" --format %T) == "$1" ]]; }

# Sets `job`. No checkpoint is due, so one that appears was written on a signal.
start_training() {
  job=$(sbatch --parsable --ntasks 2 --output run.json --error run.log checkout/launch/slurm \
    "${training[@]}" --checkpoint run.h5 --checkpoint-every 1h --trace trace -o resumed.h5)
  await "training to start" test -s trace
}

# Queues a job that takes the node, and keeps it until the file `done` appears.
submit_urgent_job() {
  sbatch --quiet --partition urgent --ntasks 2 --output urgent.log \
    --wrap 'touch started; until [ -e done ]; do sleep 0.05; done'
}

expect_the_unbroken_model() {
  local step
  await "the job to be requeued" is_in_state PENDING
  step=$(checkpointed_step) || fail "expected a checkpoint"
  echo $((step + 50)) >budget
  touch "done"
  scontrol update PartitionName=normal State=UP
  await "the job to finish" is_in_state COMPLETED
  expect "an interrupted run and a resumed one" jq -e --slurp "map([.status, .ranks, .resumed_at])
    == [[\"interrupted\", 2, null], [\"budget\", 2, $step]]" run.json

  timeout 60 srun --mpi=pmix --ntasks 2 checkout/build/unisum "${training[@]}" -o unbroken.h5 \
    >unbroken.json
  expect "the unbroken run's model" cmp resumed.h5 unbroken.h5
}

APreemptedJobEndsWithTheUnbrokenModel() {
  start_training
  submit_urgent_job
  await "the urgent job to start" test -e started
  expect "Slurm to give the reason" grep "DUE TO PREEMPTION" run.log
  expect_the_unbroken_model
}

AJobRequeuesItselfBeforeItsTimeLimit() {
  start_training
  # Holds the job back until its budget is set.
  scontrol update PartitionName=normal State=DOWN
  scancel --signal USR1 "$job"
  expect_the_unbroken_model
}

ACancelledJobWritesACheckpointAndStaysCancelled() {
  start_training
  scancel "$job"
  await "the job to end" is_in_state CANCELLED
  expect "a checkpoint" checkpointed_step
}

TheTutorialsJobTrains() {
  PATH=$(dirname "$UNISUM_PROGRAM"):$PATH
  unisum example -o customers.csv
  sed -n '/^sbatch/,/^cat/p' "$root/docs/tutorial.md" >tutorial.sh
  bash -e tutorial.sh >run.log
  expect "two ranks" grep "2 ranks" run.log
  expect "a model" test -e model.h5
}

"$1"
