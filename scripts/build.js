// Compiles src/ into an empty dist/, so that no file of an earlier build is packed.
import { execFileSync } from 'node:child_process'
import { chmodSync, rmSync } from 'node:fs'

rmSync('dist', { recursive: true, force: true })
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' })
chmodSync('dist/cli/bin.js', 0o755)
