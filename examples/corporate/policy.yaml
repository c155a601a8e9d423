# One export, served twice: without what the caller may not read, and with stubs in its place.
version: 1
scheme: corporate
identity:
  from: headers
  names: {id: X-Forwarded-User, groups: X-Forwarded-Groups}
labels:
  marking: sensitivity
  groups: teams
  discovery: discoverable_at
routes:
  - match: {prefix: /export}
    filter:
      entities: ["documents[*]"]
      redact:
        - {path: "documents[*].owner", marking: Confidential, action: truncate}
      counts: [{path: count, of: documents}]
  - match: {prefix: /catalogue}
    filter:
      entities: ["documents[*]"]
      denied: stub
      keep: [id, title]
      counts: [{path: count, of: documents}]
