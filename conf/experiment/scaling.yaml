# @package _global_
# Strong scaling keeps budget.trees as the total; weak scaling gives it to each generator.
# For a policy, give budget.trees=null and several budget.seconds.
study:
  kind: scaling
  title: Scaling
  generate: {parameters: 20, verifications: 30}  # unless scenario= or problem= is given
  target_value: null  # for the time to reach it; by default 99% of the lowest final value
  sweep:
    cluster.workers: 1,2,4
    cluster.shards: 1,2
    seed: range(3)
    budget.trees: 20000
    search.prove: "false"
    checkpoint.every_seconds: "null"
  quick:
    cluster.workers: 1,2
    cluster.shards: 1
    seed: 0
    budget.trees: 1000
