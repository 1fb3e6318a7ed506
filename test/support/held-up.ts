const LONGEST_GAP_MS = 150;
const TRIES = 5;

/**
 * For a test that plays a device to a command which gives it only 250 ms or so. A failure in a run during which
 * this process stood still is the host's, so the test runs again. Any other failure counts at once.
 */
export function repeatedIfHeldUp(body: () => Promise<void>) {
  return async () => {
    for (let tries = 1; ; tries++) {
      let [last, longestGap] = [performance.now(), 0];
      const beat = () => {
        const now = performance.now();
        [last, longestGap] = [now, Math.max(longestGap, now - last)];
      };
      const timer = setInterval(beat, 5);
      try {
        return await body();
      } catch (error) {
        beat();
        if (longestGap <= LONGEST_GAP_MS || tries === TRIES) throw error;
        console.warn(`The host held this test up for ${Math.round(longestGap)} ms, so it runs again.`);
      } finally {
        clearInterval(timer);
      }
    }
  };
}
