// What a browser project's provider allows, and what it cannot do.
import type { BrowserContextOptions, LaunchOptions } from 'playwright'
import type { TestProject } from 'vitest/node'
import { UsageError } from '../../common/errors/usage-error.ts'
import { listed } from '../../common/text/units.ts'

interface PlaywrightOptions {
  launchOptions?: LaunchOptions
  contextOptions?: BrowserContextOptions
  connectOptions?: object
}

const optionsOf = ({ config }: TestProject) => (config.browser.provider?.options ?? {}) as PlaywrightOptions

/** Fresh pages need a local Chromium launched by Playwright. When debugging, the code stays in Vitest's page. */
export function hasFreshPages(project: TestProject): boolean {
  const { enabled, provider, name } = project.config.browser
  const isLocalChromium = provider?.name === 'playwright' && name === 'chromium' && !optionsOf(project).connectOptions
  return enabled && isLocalChromium && !project.vitest.config.inspector?.enabled
}

export function playwrightOptionsOf(project: TestProject): { launch: LaunchOptions; context: BrowserContextOptions } {
  const { headless, viewport } = project.config.browser
  const { launchOptions, contextOptions } = optionsOf(project)
  return {
    launch: { ...launchOptions, headless },
    context: { ...contextOptions, viewport, ignoreHTTPSErrors: true },
  }
}

/** Both records map a feature's user-facing name to whether the run requests it. */
export function refuseInBrowser(
  project: TestProject,
  needsNode: Record<string, unknown>,
  needsPages: Record<string, unknown>,
): void {
  const [lacking, remedy] = hasFreshPages(project)
    ? [needsNode, 'Node']
    : [needsPages, 'Node, or a Chromium that the Playwright provider starts']
  const asked = Object.keys(lacking).filter((name) => lacking[name])
  if (asked.length === 0) return
  throw new UsageError(
    `The browser project "${project.name}" cannot do ${listed(asked)}, which needs ${remedy}. Leave one of the two out; --project picks projects.`,
  )
}
