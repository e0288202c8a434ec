// Requests to the server, which fail with words for a person.

export const NO_ANSWER = "the server does not answer";
/** A request is given up when nothing of it has come for this long, so a slow download goes on. */
const SILENCE_MS = 12000;
const MAX_CAUSE_LENGTH = 300;
const ROOT = new URL("../", import.meta.url);

/** @param {string} path @returns {string} It holds behind a proxy that adds a prefix. */
export const url = (path) => new URL(path, ROOT).href;

/** Gives an answer's text as it comes. @param {string} path @param {RequestInit | undefined} options
 * @param {(text: string) => void} take @returns {Promise<Headers>} */
export async function receive(path, options, take) {
  const stop = new AbortController();
  let timer = setTimeout(() => stop.abort(), SILENCE_MS);
  const lost = () => Promise.reject(new Error(NO_ANSWER));
  try {
    const response = await fetch(url(path), { signal: stop.signal, ...options }).catch(lost);
    if (!response.ok) {
      const text = await response.text().catch(lost);
      const isPage = response.headers.get("Content-Type")?.startsWith("text/html");
      throw new Error((!isPage && text.trim().slice(0, MAX_CAUSE_LENGTH)) || `the server answers ${response.status}`);
    }
    const [reader, decoder] = [response.body?.getReader(), new TextDecoder()];
    for (;;) {
      clearTimeout(timer);
      timer = setTimeout(() => stop.abort(), SILENCE_MS);
      const chunk = await reader?.read().catch(lost);
      if (!chunk || chunk.done) return response.headers;
      take(decoder.decode(chunk.value, { stream: true }));
    }
  } catch (error) {
    stop.abort();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

/** @param {string} path @param {RequestInit} [options] @returns {Promise<any>} */
export async function request(path, options) {
  let text = "";
  await receive(path, options, (more) => (text += more));
  return text ? JSON.parse(text) : null;
}
