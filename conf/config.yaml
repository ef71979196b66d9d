# Every setting, with its default. Those that differ by variant are in variant/.
defaults:
  - _self_
  - variant: tuned

scenario: null  # 1 or 2: the paper's scenarios, as reconstructed
problem: null  # or a problem file
edit: {}  # any value of the problem file, as in edit.targets.theta1.threshold=0.95
scale:  # factors on all of the problem's values of one kind, after any edits
  verification_cost: 1
  failure_cost: 1
  correction_cost: 1
  revenue: 1
  loss: 1
  duration: 1
margin: 0  # plan to this much above every threshold: 0.03 makes 0.9 into 0.93
method: ucbrb2  # ucbrb2, ucbrb1, uct, sp_mcts, monte_carlo or exact
seed: 0
out: null  # the run folder; by default outputs/DATE/TIME
overwrite: false  # whether a finished run in that folder may be replaced
resume: null  # a run folder whose checkpoint to go on from; auto is `out`, if that has one
rerun_faulted: false  # whether a sweep runs anew the finished jobs that had incidents, such as a lost actor

budget:  # totals over all generators; the first that is reached ends the run
  trees: null  # with neither this nor seconds: search.default_trees
  seconds: null  # of search, without start-up
  patience: null  # trees without a better value

cluster:
  workers: null  # generators; by default one for each free CPU; 0 runs here, without Ray
  shards: null  # parts of the lookup table; by default one for every 8 generators
  address: null  # a running Ray cluster; by default RAY_ADDRESS, or else a private local one
  timeout_seconds: 20  # to wait for an address, for CPUs, or for a silent actor

memory:
  limit_gb: null  # for each process; by default its share of 60% of the machine's

checkpoint:
  every_seconds: 30  # null writes none

policy:
  enabled: true  # whether the tuned UCBRB methods train a policy where a strategy falls short

search:
  money_scale: null  # D7; by default the total revenue
  size_penalty: 1.0  # D8
  size_step: 50  # D9, in nodes
  rule: null  # your own selection rule in place of the method's: module:NAME or file.py:NAME

prior:
  model: null  # another tree ensemble for UCBRB2, such as sklearn.ensemble:ExtraTreesRegressor

uct:
  exploration: 0.5  # D1

sp_mcts:
  exploration: 0.5  # D2
  variance_offset: 10000  # D3, in squared money

monte_carlo:
  max_nodes: 50  # D10: a tree has fewer

guide:  # of the tuned UCBRB methods; amounts are shares of the total revenue
  learning_rate: 0.08
  replays: 6  # steps of learning for each new example
  trust: 0.5  # the table's weight against the guide's, in a state that is wholly open
  tree_nodes: 50  # in a tree, on average
  completing: 0.3  # the share of trees that finish the best strategy, not explore
  caution: 0.015  # the mean discount on open states in those trees
  breadth_cost: 0.1  # the price of a branch, as a share of the value not yet secured
  exploration_range: 150  # a tree divides search.exploration by a factor of up to this
  reopen_after: 400  # has no effect; it is accepted so that older commands and configs work
  cut: 0.002  # a path ends where its probability falls below this, divided by the trees so far
  curiosity: 0.005  # how open a finished state seems to the paths of an exploring tree
  finish_from: 0.4  # of the budget; then an unfinished strategy is finished, and not bettered

study: null  # set by +experiment=NAME
quick: false  # the experiment's short form

hydra:
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S}
