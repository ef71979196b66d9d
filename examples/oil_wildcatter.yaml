# The figures are Howard Raiffa's, from Decision Analysis (1968), in thousands of dollars.
# To deploy is to drill. Net of drilling, a dry hole loses 70, a wet one earns 50, and a soaking
# one earns 150 more. The best plan takes soundings and drills if they show a structure: 22.5.
format: 1
name: Oil wildcatter
parameters:
  oil:
    description: The site holds oil
    states: [dry, wet, soaking]
    pass_states: [wet, soaking]
    table: [[0.5, 0.3, 0.2]]
  soaking:
    description: The site holds a great deal of oil
    parents: [oil]
    table: [[0, 1], [0, 1], [1, 0]]
verifications:
  soundings:
    description: Seismic soundings, which pass if they show a structure
    parents: [oil]
    states: [no_structure, open, closed]
    pass_states: [open, closed]
    table: [[0.6, 0.3, 0.1], [0.3, 0.4, 0.3], [0.1, 0.4, 0.5]]
    cost: 10
targets:
  oil: {revenue: 50, loss: 70}
  soaking: {revenue: 150}
rules: {ending: by_choice}
