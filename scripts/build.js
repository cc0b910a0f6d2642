// Compiles src/ into an empty dist/, so that no file of an earlier build is packed.
import { execFileSync } from 'node:child_process'
import { chmodSync, rmSync } from 'node:fs'
import { build } from 'rolldown'

rmSync('dist', { recursive: true, force: true })
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' })
chmodSync('dist/cli/bin.js', 0o755)

// Every benchmark starts several processes, and Node loads three files sooner than sixty.
await build({
  input: { plain: 'dist/plugin/fresh/plain.js', api: 'dist/plugin/worker/editor-names.js' },
  // A cold start must not find a package loaded already, so those that every process needs are in the bundle.
  external: /^(?:node:|(?:acorn|devalue|magic-string)$)/,
  platform: 'node',
  output: { dir: 'dist/bundle', chunkFileNames: '[name].js' },
})

// A fresh page gets this one file as it is, so that Vite need not know of our dependencies.
await build({ input: 'dist/plugin/browser/page.js', platform: 'browser', output: { file: 'dist/bundle/page.js' } })
