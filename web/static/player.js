// Ties a recording's transcript to its player: a time seeks, and the cue being heard is marked.

const media = document.querySelector(".recording .player");
const list = document.querySelector(".cues");
const cues = [...list.children];
// A player reports a moment that was sought as a little earlier or later.
const SLACK_SECONDS = 0.05;
let current;

function isInSight(cue) {
  const top = cue.offsetTop - list.scrollTop;
  return top + cue.offsetHeight > 0 && top < list.clientHeight;
}

function follow(seconds, hasJumped) {
  const cue = cues.findLast((each) => each.dataset.start <= seconds + SLACK_SECONDS);
  if (cue === current) return;
  // A reader who has scrolled away is left there.
  const isFollowed = hasJumped || isInSight(current ?? cues[0]);
  current?.removeAttribute("aria-current");
  current = cue;
  cue?.setAttribute("aria-current", "true");
  if (cue && isFollowed) list.scrollTop = cue.offsetTop - list.clientHeight / 3;
}

follow(Number(list.dataset.start), true);

if (media) {
  media.addEventListener("timeupdate", () => follow(media.currentTime, false));
  media.addEventListener("seeking", () => follow(media.currentTime, true));
  document.querySelector(".transcript").addEventListener("click", (event) => {
    const link = event.target.closest("a");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    if (link.dataset.seconds) {
      event.preventDefault();
      media.currentTime = Number(link.dataset.seconds);
      // The page's own notice says so if it cannot be played.
      media.play().catch(() => {});
    } else if (link.closest(".tracks") && media.currentTime) {
      const address = new URL(link.href);
      address.searchParams.set("t", media.currentTime.toFixed(2));
      link.href = address;
    }
  });
}
