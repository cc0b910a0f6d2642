// Small real projects in temporary folders, for the end-to-end tests and the accuracy run.
import { spawn } from 'node:child_process'
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const repository = fileURLToPath(new URL('..', import.meta.url))
const from = (...parts) => join(repository, ...parts)
const PACKAGE = 'vitest-benchmark-runner'

const host = (name, major, node, modules) => ({
  name,
  major,
  node,
  modules,
  copy: from(`hosts/vitest${major}/node_modules`, PACKAGE),
})

export const vitest4 = host(
  `Vitest 4, Node ${Number.parseInt(process.versions.node, 10)}`,
  4,
  process.execPath,
  from('node_modules'),
)
const nodeIn = (folder) => from('hosts', folder, 'node_modules/node/bin/node')
const onNode24 = host('Vitest 5, Node 24', 5, nodeIn('vitest5'), from('hosts/vitest5/node_modules'))
const onNode = (major) => ({ ...onNode24, name: `Vitest 5, Node ${major}`, node: nodeIn(`node${major}`) })
export const [node22, node26] = [onNode(22), onNode(26)]
export const vitest5 = process.env.HOST_NODE === '26' ? node26 : onNode24
export const hosts = [vitest4, vitest5]
export const runtimes = Object.fromEntries(
  ['bun', 'deno'].map((name) => [name, from('hosts/runtimes/node_modules/.bin', name)]),
)

/** Without what the surrounding Vitest, CI or terminal has set. */
export const cleanEnvironment = () =>
  Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) =>
        !/^(?:VITEST|TEST$|NODE_ENV|NODE_OPTIONS|NO_COLOR|FORCE_COLOR|CI$|CI_|GITLAB_|GH_TOKEN|GITHUB_|GIT_|MODE$|DEV$|PROD$|SSR$|BASE_URL)/.test(
          name,
        ),
    ),
  )

export class Project {
  /** `files` maps paths to their text. `packages` are linked in besides this one, Vitest and Vite. */
  constructor(host, files = {}, packages = []) {
    this.host = host
    this.root = realpathSync(mkdtempSync(join(tmpdir(), 'bench project ')))
    this.write({ 'package.json': '{ "name": "example", "type": "module" }', ...files })
    this.link(`node_modules/${PACKAGE}`, host.copy)
    for (const name of ['vitest', 'vite', ...packages]) {
      this.link(`node_modules/${name}`, [join(host.modules, name), from('node_modules', name)].find(existsSync))
    }
  }

  path(name) {
    return join(this.root, name)
  }

  write(files) {
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(this.path(name)), { recursive: true })
      writeFileSync(this.path(name), text)
    }
  }

  link(name, target) {
    mkdirSync(dirname(this.path(name)), { recursive: true })
    symlinkSync(target, this.path(name), 'junction')
  }

  read(name) {
    return readFileSync(this.path(name), 'utf8')
  }

  json(name = 'results.json') {
    return JSON.parse(this.read(name))
  }

  /** Starts the host's Node. The promise of its end also has `child`, and `output()` for what it has printed so far. */
  node(args, { env, cwd = '.', ...options } = {}) {
    const start = performance.now()
    const child = spawn(this.host.node, args, {
      cwd: this.path(cwd),
      // No project talks to another machine, and Node 20 takes twice its own time to start where it must read certificates.
      env: { ...cleanEnvironment(), NODE_EXTRA_CA_CERTS: undefined, ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
      ...options,
    })
    const printed = { stdout: '', stderr: '' }
    for (const stream of ['stdout', 'stderr']) {
      child[stream].setEncoding('utf8').on('data', (text) => {
        printed[stream] += text
      })
    }
    const output = () => printed.stdout + printed.stderr
    const ended = new Promise((resolve, reject) => {
      child
        .on('error', reject)
        .on('close', (code) => resolve({ code, ...printed, output: output(), ms: performance.now() - start }))
    })
    return Object.assign(ended, { child, output })
  }

  vitest(args, options) {
    return this.node([join(this.host.modules, 'vitest/vitest.mjs'), ...args], options)
  }

  bench(args = [], options = {}) {
    return this.vitest(['bench', '--run', ...args], options)
  }

  command(args, options) {
    return this.node([join(this.host.copy, 'dist/cli/bin.js'), ...args], options)
  }

  remove() {
    rmSync(this.root, { recursive: true, force: true, maxRetries: 3 })
  }
}

/** The text of a Vitest config. Both arguments are source text: the plugin's options, and further config fields. */
export const config = (options = '', rest = '') => `
import { benchmarkRunner } from 'vitest-benchmark-runner/plugin'
export default { plugins: [benchmarkRunner({ ${options} })], ${rest} }
`

/** The Chromium on the PATH; failing that, Playwright's own. It has no reason to reach the network. */
export const CHROMIUM = {
  executablePath: process.env.PATH.split(delimiter)
    .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)))
    .find(existsSync),
  args: [
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
    '--no-first-run',
    '--no-pings',
  ],
}

/** The same for browser mode. `test` has further fields of that section. */
export const browserConfig = (
  options = '',
  test = '',
  rest = '',
) => `import { playwright } from '@vitest/browser-playwright'
  ${config(
    options,
    `test: { browser: { enabled: true, headless: true, screenshotFailures: false, instances: [{ browser: 'chromium' }],
      provider: playwright({ launchOptions: ${JSON.stringify(CHROMIUM)} }) }, ${test} }, ${rest}`,
  )}`
