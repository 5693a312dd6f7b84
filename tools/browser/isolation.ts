/** The headers that make a page cross-origin isolated, which gives it shared memory and a fine timer. */
export const ISOLATION = {'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp'};
