// Builds the package and installs a copy of it beside each Vitest version that the tests and the accuracy run use.
import { execSync } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'

await import('./build.js')

// Further hosts may be named as arguments.
for (const host of ['hosts/vitest5', 'hosts/node22', 'hosts/node26', 'hosts/runtimes', ...process.argv.slice(2)]) {
  const lock = readFileSync(join(host, 'package-lock.json'), 'utf8')
  const stamp = join(host, 'node_modules/.installed-lock')
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === lock) continue
  execSync('npm ci --loglevel=error', { cwd: host, stdio: 'inherit' })
  writeFileSync(stamp, lock)
}

const { name, dependencies } = JSON.parse(readFileSync('package.json', 'utf8'))

// Vitest 4 is the repository's own, which a copy under hosts/vitest4 finds further up.
for (const host of ['hosts/vitest4', 'hosts/vitest5']) {
  const copy = join(host, 'node_modules', name)
  rmSync(copy, { recursive: true, force: true })
  for (const path of ['package.json', 'dist']) cpSync(path, join(copy, path), { recursive: true })
  for (const dependency of Object.keys(dependencies)) {
    const link = join(copy, 'node_modules', dependency)
    mkdirSync(dirname(link), { recursive: true })
    symlinkSync(resolve('node_modules', dependency), link, 'junction')
  }
}
