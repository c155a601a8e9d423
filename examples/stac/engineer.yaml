# A fictional caller.
id: bo
clearance: cnf
groups: [engineering]
