export const HELP = `Usage: benchmark-runner <command> [flags] [-- arguments for scripts]

  report [paths…]        Print the report. Paths are files or folders; the default is "benchmark", or else the whole package.
                         A file may be a script for tinybench, mitata or Benchmark.js.
  list [paths…]          Print the benchmarks, by the names that -t takes. It measures nothing.
  export [paths…]        Write one file for each benchmark file.
    --outputDir=<folder>   Where to write; "scores" by default.
    --extension=<ext>      csv, json, md or html; any other, and the default txt, gives the emitters' text.
    --format=<format>      text, csv, json, md or html, whatever the extension.
  compare [git ref, results file, npm:<name>@<version> or runtime:<program>] [paths…]
                         Say what got slower or faster. The default is the merge base with the pull request's
                         base, or with the default branch. "main..." is that with main, and "a..b" compares
                         two commits. It runs the ref's install and build scripts.
    --changed              Time only briefly the benchmarks that run the same code on both sides.
    --watch                Keep the base, and after each save compare the benchmarks that it has changed.
    --precision=<percent>  Measure until each ratio's interval is within this margin.
    --copy=<glob>          Give both sides these files of the working tree, such as an ignored corpus. May repeat.
    --install=<command>    How the ref gets its own packages, where they differ; by default as its lock file says.
    --no-install           Give the ref the working tree's packages, even where they differ.
    --profile              Name the functions that made a benchmark slower, and why.
    --allow-uncompared     Pass although a benchmark cannot run on the base.
    --fail-on=<list>       Also exit with 4 for any of these: unsure, new, missing, or a warning's code.
    --memory-threshold=<percent>
                           Also fail for more bytes per call than this, or for a new leak. Implies --memory.
  history <a>..<b> [paths…]
                         Run the working tree's benchmarks on past commits, and name those that changed them.
    --tags                 Use the range's tags, and not its commits.
    --points=<n>           How many spread-out commits to start from; 12 by default.
    --profile, --copy=<glob>, --install=<command>, --no-install   As for compare.
  profile [paths…]       Say where the time goes, and write a .cpuprofile for each benchmark.
    --disassemble          Add the measured loop's machine code; with -v, every hot function's.
    --outputDir=<folder>   Where to write; "profiles" by default.
  sample-size [file]     Draw the sampling strategy: the default, or the one that the file sets.
    --output=<file>        The SVG to write; "sample-size.svg" by default.
  show <results file>    Give a saved run to the reporters. It measures nothing, and loads none of your code.
  doctor                 Say how disturbed this machine is, what can be measured on it, and what is missing.

Flags:
  -t <pattern>           Run only the benchmarks that match: a regular expression, or a name as it is printed.
  -v, --verbose          Print stacks, and all figures of each score.
  -m, --isMonochrome     Print without colour.
  --json=<file>          Also write a results file.
  --reporter=<name>[:<file>]
                         Use this reporter instead of the config's. May repeat. The names are histogram,
                         table, json, csv, markdown, html, github, github-action-benchmark and bencher.
  --comment-id=<text>    Tells apart the github reporter's comments, where jobs of a matrix each write one.
  --workers=<n>          Files at once; 1 by default.
  --forks=<n|auto>       Fresh processes for each benchmark; three by default. 0 measures in place.
  --runtime=<program>    Measure in this Node, Bun or Deno. May repeat, for a column each.
  --memory               Also measure allocation, garbage collection and leaks.
  --count                Also count instructions per call, with Valgrind. compare then judges by them.
  --build=<command>      Run this before measuring, in the working tree, or in each side of a comparison.
  --no-production        Load libraries' development builds, as tests do. --production overrules the config.
  --threshold=<percent>  The slowdown that fails a comparison; 5 by default.
  --provider             Also run Vitest's own .bench.ts files, in a path that holds both kinds.
  --project=<name>       Run only this Vitest project. May repeat.
  --shard=<i>/<n>        For report, compare and history: run a part of the files, and write a blob.
  --merge-reports=<dir>  Report on the blobs in a folder. With --shard, the folder to write to.
  --config=<file>        The Vitest config to use.
  --help, --version

Exit codes: 0 all ran; 1 no benchmark found; 2 a benchmark failed; 3 a group or file failed, or a
benchmark could not be compared; 4 a regression; 64 wrong usage or an unusable file.
`
