# A STAC catalogue whose items carry their labels in `properties`.
version: 1
scheme:
  levels:
    - {name: pub, color: "#007a33"}
    - {name: int, color: "#0033a0"}
    - {name: rst, color: "#ff8c00"}
    - {name: cnf, color: "#c8102e"}
identity:
  from: jwt
labels:
  marking: properties.dashi:classification
  groups: properties.dashi:access_groups
  groups_from: int
  users: properties.dashi:access_users
obligations:
  - {at: cnf, require: [named_grant, mfa], notify: [watermark]}
audit: {key_env: MARKGATE_AUDIT_KEY}
routes:
  - match: {prefix: /search}
    filter:
      entities: ["features[*]"]
      counts:
        - {path: numberReturned, of: features}
        - {path: context.returned, of: features}
        - {path: numberMatched}
        - {path: context.matched}
  - match: {prefix: /items, methods: [GET]}
    hide: true
    filter:
      entities: ["$"]
  # Ingest. This catalogue takes nothing above rst through its API.
  - match: {prefix: /items, methods: [POST, PUT]}
    ceiling: rst
    writes:
      entities: ["$"]
