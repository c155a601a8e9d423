# A fictional caller.
id: cy
clearance: Internal
