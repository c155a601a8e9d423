# Invented datasets, for: markgate lineage --scheme corporate
projects:
  reporting: {entry: Internal, ceiling: Confidential}
datasets:
  prices: {marking: Public}
  payroll: {marking: Confidential}
  margins: {project: reporting, marking: Internal, inputs: [prices, payroll]}
