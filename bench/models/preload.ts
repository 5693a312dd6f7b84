// Keeps downloads out of the start-up time.

/** The URLs that this page has asked fetch() for. */
export function fetchedUrls(): string[] {
  const entries = performance.getEntriesByType('resource') as PerformanceResourceTiming[];
  return entries.filter(({initiatorType}) => initiatorType === 'fetch').map(({name}) => name);
}

/** Downloads the URLs, and from then on has fetch() answer from memory. It refuses any other URL. */
export async function preload(urls: string[]): Promise<void> {
  const responses = new Map<string, Response>();
  for (const url of urls) {
    const response = await fetch(url);
    responses.set(url, new Response(await response.arrayBuffer(), {headers: response.headers}));
  }
  globalThis.fetch = async resource => {
    const {url} = new Request(resource);
    const response = responses.get(url);
    if (!response) throw new Error(`${url} was not preloaded`);
    return response;
  };
}
