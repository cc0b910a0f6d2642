// Opens pages in a second Chromium, launched with the same V8 flags as a forked process.
import type { Browser, BrowserContextOptions, Frame, LaunchOptions, Page } from 'playwright'
import { NO_COLLECTION_TASKS } from '../../timing/machine/v8-heap.ts'
import { PAGE_PATHS } from './addresses.ts'

/** `--detailed-line-info` lets the profiler attribute ticks to inlined functions. */
const V8_FLAGS = ['--allow-natives-syntax', '--no-memory-reducer', ...NO_COLLECTION_TASKS, '--detailed-line-info']

/** Disabled, because each window would start a process for its address bar, which keeps a core busy for a second. */
const WINDOW_FEATURES = ['WebUIOmniboxPopup', 'WebUIOmniboxAimPopup']

/** Chromium uses only the last of a repeated switch, so ours must include Playwright's and the user's values. */
async function launchLike(model: Browser, options: LaunchOptions): Promise<Browser> {
  const { args = [] } = options
  const { commandLine } = await (await model.newBrowserCDPSession()).send('SystemInfo.getInfo')
  const disabled = commandLine.match(/(?<=--disable-features=)\S+/g)?.slice(-1) ?? []
  const usersFlags = args.flatMap((arg) => /^--js-flags=(.*)/.exec(arg)?.[1] ?? [])
  const ours = [
    `--disable-features=${[...disabled, ...WINDOW_FEATURES]}`,
    `--js-flags=${[...V8_FLAGS, ...usersFlags].join(' ')}`,
  ]
  return model.browserType().launch({ ...options, args: [...args, ...ours] })
}

/** A page, and how many of its frames are in use. */
interface SharedPage {
  page: Promise<Page>
  frames: number
}

export class Chromium {
  readonly #browser: Promise<Browser>
  readonly #context: BrowserContextOptions
  readonly #pages = new WeakMap<object, SharedPage>()

  /** `model` is the browser that Vitest has started. */
  constructor(model: Browser, launch: LaunchOptions, context: BrowserContextOptions) {
    this.#browser = launchLike(model, launch)
    this.#context = context
  }

  /** A new browser context gives the page its own storage, cache and process. */
  async #newPage(url: string): Promise<Page> {
    const context = await (await this.#browser).newContext(this.#context)
    const page = await context.newPage()
    await page.goto(url)
    return page
  }

  /** Resolves once the frame's script has run. Frames with one `key` share a page, which the last release closes. */
  openFrame(origin: string, key: object | undefined): { frame: Promise<Frame>; release(): Promise<void> } {
    const url = origin + (key ? PAGE_PATHS.top : PAGE_PATHS.frame)
    const shared = (key && this.#pages.get(key)) ?? { page: this.#newPage(url), frames: 0 }
    if (key) this.#pages.set(key, shared)
    shared.frames++
    const release = async () => {
      if (--shared.frames === 0) await (await shared.page).context().close()
    }
    return { frame: shared.page.then((page) => (key ? addFrame(page, origin) : page.mainFrame())), release }
  }

  async close(): Promise<void> {
    await (await this.#browser).close()
  }
}

async function addFrame(page: Page, origin: string): Promise<Frame> {
  const element = await page.evaluateHandle(`new Promise((resolve) => {
    const frame = Object.assign(document.createElement('iframe'), {
      src: ${JSON.stringify(origin + PAGE_PATHS.frame)},
      allow: 'cross-origin-isolated',
      onload: () => resolve(frame),
    })
    document.body.append(frame)
  })`)
  return (await element.asElement()?.contentFrame()) as Frame
}
