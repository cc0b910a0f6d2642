// Makes a browser project's Vite server serve fresh pages too.
import { readFileSync } from 'node:fs'
import type { AddressInfo, Server } from 'node:net'
import { join } from 'pathe'
import type { Connect, ViteDevServer } from 'vite'
import type { TestProject } from 'vitest/node'
import { OWN_CODE } from '../../common/errors/error-info.ts'
import { hashOf } from '../../common/files/hash.ts'
import { moduleIdOf, PAGE_HOST, PAGE_PATHS, PAGE_SCRIPT } from '../../forks/browser/addresses.ts'
import type { PageSettings } from '../../forks/browser/page-child.ts'
import type { Program } from '../../forks/protocol.ts'
import { workerFile } from '../serving/benchmark-file.ts'
import type { LoadedFile } from '../sides/protocol.ts'
import type { WorkerSettings } from '../worker/settings.ts'

/** Cross-origin isolation improves the timer's resolution from 100 µs to 5 µs. */
const ISOLATION = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'credentialless',
  'Cross-Origin-Resource-Policy': 'same-site',
}

/** Each frame fills the viewport. Chromium would throttle one that is out of sight. */
const TOP =
  '<!doctype html><style>iframe { position: fixed; inset: 0; width: 100%; height: 100%; border: 0 }</style><body>'

/** Uses the same CSS as Vitest's own page. */
const FRAME = `<!doctype html><html lang="en"><head><meta charset="UTF-8">
<meta name="viewport" content="width=device-width, initial-scale=1.0">
<style>html, body { padding: 0; margin: 0 } body { min-height: 100vh }</style>
</head><body></body></html>`

const ENTRIES = [join(OWN_CODE, 'index.js'), workerFile('entry')]

function pageMiddleware(vite: ViteDevServer): Connect.NextHandleFunction {
  return async (request, response, next) => {
    if (!request.headers.host?.startsWith(`${PAGE_HOST}:`)) return next()
    for (const [name, value] of Object.entries(ISOLATION)) response.setHeader(name, value)
    const send = (type: string, text: string) =>
      response.setHeader('Content-Type', `text/${type}; charset=utf-8`).end(text)
    try {
      const url = new URL(`http://${PAGE_HOST}${request.url}`)
      if (url.pathname === PAGE_PATHS.top) return send('html', TOP)
      if (url.pathname === PAGE_PATHS.script) return send('javascript', readFileSync(PAGE_SCRIPT, 'utf8'))
      if (url.pathname === PAGE_PATHS.frame) {
        const html = await vite.transformIndexHtml(url.pathname, FRAME)
        const script = `<script type="module" src="${PAGE_PATHS.script}"></script>`
        return send('html', html.replace('</head>', `${script}</head>`))
      }
      const isEntry = ENTRIES.includes(moduleIdOf(url, vite.config.root))
      return isEntry ? send('javascript', `export * from '${PAGE_PATHS.script}'`) : next()
    } catch (error) {
      return next(error)
    }
  }
}

const serving = new WeakSet<ViteDevServer>()

/** Describes how fresh pages load a file. The project's browser must have started. */
export function describePages(project: TestProject, path: string, settings: WorkerSettings): LoadedFile {
  const vite = project.browser?.vite as ViteDevServer
  // Ours must come first, since Vite's own middlewares respond to any URL that they do not know.
  if (!serving.has(vite)) vite.middlewares.stack.unshift({ route: '', handle: pageMiddleware(vite) })
  serving.add(vite)
  const { root, cacheDir, server } = vite.config
  const { port } = (vite.httpServer as Server).address() as AddressInfo
  const { defines, env, setupFiles } = project.serializedConfig
  const { defaults, sideRoot } = settings
  const program: Program<PageSettings> = {
    entry: `${server.https ? 'https' : 'http'}://${PAGE_HOST}:${port}`,
    cwd: root,
    execArgv: [],
    env: {},
    sideRoot,
    setupFiles: setupFiles.filter((file) => !ENTRIES.includes(file)),
    file: path,
    defaults,
    settings: { defines, env: { ...vite.config.env, SSR: false, ...env }, cacheDir },
  }
  const configured = JSON.stringify([defines, env, vite.config.define])
  const config = hashOf(sideRoot ? configured.replaceAll(sideRoot, '') : configured)
  return { program, isPlain: true, hasHooks: false, config, declared: [] }
}
