version: "2"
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
            - github.com/drover-hpc/drover/internal/numerics
            - github.com/drover-hpc/drover/partition
            - github.com/dustin/go-humanize
            - golang.org/x/sys
            - gonum.org/v1/gonum
        one-way:
          files: ["**/internal/**", "!$test"]
          deny:
            - pkg: github.com/drover-hpc/drover/coordinator
              desc: imports point from cmd and coordinator to internal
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
