version: "2"
run:
  build-tags: [full]
linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - gocritic
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - wastedassign
  settings:
    depguard:
      rules:
        numerics: # no transport, files or logging
          list-mode: strict
          files: ["**/internal/numerics/**", "!**/generate/**", "!$test"]
          allow:
            - cmp$
            - encoding/json$
            - errors$
            - fmt$
            - maps$
            - math
            - runtime$
            - slices$
            - sort$
            - strings$
            - sync
            - time$
            - unsafe$
            - github.com/drover-hpc/drover/internal/base/block$
            - github.com/drover-hpc/drover/internal/base/state$
            - github.com/drover-hpc/drover/internal/base/stream$
            - github.com/drover-hpc/drover/internal/base/tensor$
            - github.com/drover-hpc/drover/internal/numerics
            - github.com/drover-hpc/drover/partition
            - github.com/dustin/go-humanize
            - golang.org/x/sys
            - gonum.org/v1/gonum
        # Imports point down: each rule denies a group to all that lies below it. docs/architecture.md has the order.
        above-tests:
          files: ["!$test", "!${config-path}/internal/tests/**"]
          deny:
            - pkg: github.com/drover-hpc/drover/internal/tests
        above-coordinator:
          files: ["!$test", "!${config-path}/{cmd,coordinator}/**"]
          deny:
            - pkg: github.com/drover-hpc/drover/coordinator
        above-worker:
          files: ["!$test", "!${config-path}/{cmd,coordinator,worker}/**"]
          deny:
            - pkg: github.com/drover-hpc/drover/worker
        above-study:
          files: ["!$test", "!${config-path}/{cmd,coordinator,worker}/**", "!${config-path}/internal/{tests,study}/**"]
          deny:
            - pkg: github.com/drover-hpc/drover/internal/study
        above-cluster:
          files: ["!$test", "!${config-path}/{cmd,coordinator,worker}/**", "!${config-path}/internal/{tests,study,cluster}/**"]
          deny:
            - pkg: github.com/drover-hpc/drover/internal/cluster
        above-output:
          files: ["!$test", "!${config-path}/{cmd,coordinator,worker}/**", "!${config-path}/internal/{tests,study,cluster,output}/**"]
          deny:
            - pkg: github.com/drover-hpc/drover/internal/output
        above-rundir:
          files: ["!$test", "!${config-path}/{cmd,coordinator,worker}/**", "!${config-path}/internal/{tests,study,cluster,output,rundir}/**"]
          deny:
            - pkg: github.com/drover-hpc/drover/internal/rundir
        above-setup:
          files: ["!$test", "!${config-path}/{cmd,coordinator,worker}/**", "!${config-path}/internal/{tests,study,cluster,output,rundir,setup}/**"]
          deny:
            - pkg: github.com/drover-hpc/drover/internal/setup
        above-input:
          files: ["!$test", "!${config-path}/{cmd,coordinator,worker}/**", "!${config-path}/internal/{tests,study,cluster,output,rundir,setup,input}/**"]
          deny:
            - pkg: github.com/drover-hpc/drover/internal/input
        above-numerics:
          files: ["!$test", "!${config-path}/{cmd,coordinator,worker}/**", "!${config-path}/internal/{tests,study,cluster,output,rundir,setup,input,numerics}/**"]
          deny:
            - pkg: github.com/drover-hpc/drover/internal/numerics
        above-problem:
          files: ["!$test", "${config-path}/internal/{format,base}/**"]
          deny:
            - pkg: github.com/drover-hpc/drover/problem
            - pkg: github.com/drover-hpc/drover/partition
            - pkg: github.com/drover-hpc/drover/proto
        above-format:
          files: ["!$test", "${config-path}/internal/base/**"]
          deny:
            - pkg: github.com/drover-hpc/drover/internal/format
    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintln
        # Deferred on what was only read. Written files are closed with their errors checked.
        - (*os.File).Close
        - (*github.com/drover-hpc/drover/internal/base/disk.File).Close
        - (net.Listener).Close
        - (net.Conn).Close
        - (*google.golang.org/grpc.ClientConn).Close
    revive:
      enable-default-rules: true
      rules:
        - name: dot-imports # avo is written that way
          arguments:
            - allowedPackages: [github.com/mmcloughlin/avo/build, github.com/mmcloughlin/avo/operand]
    staticcheck:
      dot-import-whitelist: [github.com/mmcloughlin/avo/build, github.com/mmcloughlin/avo/operand]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt]
