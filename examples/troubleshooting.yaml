# Synthetic figures, in dollars and minutes. A printer has failed to print, and a technician has an
# hour and a half. To deploy is to hand it back as mended; if it is not, the customer calls again.
format: 1
name: A printer that does not print
parameters:
  cable: {p_pass: 0.9, description: The cable makes contact}
  toner: {p_pass: 0.85, description: The cartridge has toner}
  driver: {p_pass: 0.8, description: The driver is set up correctly}
  printing:
    description: It prints from the customer's computer
    parents: [cable, toner, driver]
    at_least: {count: 3, leak: 0.02}
verifications:
  print_a_page: {parents: [printing], p_pass: {P: 1, F: 0}, cost: 3, duration: 5}
  self_test:
    description: The printer's own test page, which needs no computer
    parents: [toner]
    p_pass: {P: 0.98, F: 0.05}
    cost: 2
    duration: 5
corrections:
  reseat_cable: {parameter: cable, cost: 4, success: 0.7, attempts: 2, duration: 5}
  new_cartridge: {parameter: toner, cost: 60, success: 0.98, duration: 10}
  reinstall_driver: {parameter: driver, cost: 20, success: 0.9, duration: 30}
targets:
  printing: {revenue: 200, loss: 150}
rules: {faults: lasting, correction: any_time, ending: by_choice}
limits: {duration: 90}
start: {events: [print_a_page=fail]}
