version: "2"
linters:
  default: standard
  enable:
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
    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintln
        # Deferred on what was only read. Written files are closed with their errors checked.
        - (*os.File).Close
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
