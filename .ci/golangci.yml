version: "2"
run:
  build-tags: [gms_pure_go]
linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  exclusions:
    presets: [std-error-handling] # an unchecked Close or Fprint
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt]
