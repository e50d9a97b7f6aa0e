/** The hosts on which search engines and YouTube filter their results, for the names that their owners say to send there. */

/** The countries in google.com/supported_domains, also those of earlier years, by what stands before them. */
const GOOGLE_COUNTRIES = {
  'google.': `com cat ad ae al am as at az ba be bf bg bi bj bs bt by ca cd cf cg ch ci cl cm cn cv cz de dj dk dm dz ee es
    fi fm fr ga ge gg gl gm gp gr gy hn hr ht hu ie im iq is it je jo kg ki kz la li lk lt lu lv md me mg mk ml mn ms mu
    mv mw ne nl no nr nu pl pn ps pt ro rs ru rw sc se sh si sk sm sn so sr st td tg tk tl tm tn to tt vg vu ws`,
  'google.co.': 'ao bw ck cr id il in jp ke kr ls ma mz nz th tz ug uk uz ve vi za zm zw',
  'google.com.': `af ag ai ar au bd bh bn bo br bz co cu cy do ec eg et fj gh gi gt hk jm kh kw lb ly mm mt mx my na nf ng
    ni np om pa pe pg ph pk pr py qa sa sb sg sl sv tj tr tw ua uy vc vn`,
};

const words = (text: string): string[] => text.split(/\s+/);

function buildTable(): Map<string, string> {
  const google = Object.entries(GOOGLE_COUNTRIES).flatMap(([start, ends]) =>
    words(ends).map((end) => start + end),
  );
  const names = {
    'forcesafesearch.google.com': google.flatMap((name) => [name, `www.${name}`]),
    'strict.bing.com': words('bing.com www.bing.com edgeservices.bing.com'),
    'safe.duckduckgo.com': ['', 'www.', 'start.', 'html.', 'lite.'].map((start) => `${start}duckduckgo.com`),
    // Google warns that YouTube breaks if further names are sent there, such as youtube.com and youtu.be.
    'restrict.youtube.com': words(
      'www.youtube.com m.youtube.com youtubei.googleapis.com youtube.googleapis.com www.youtube-nocookie.com',
    ),
  };
  return new Map(Object.entries(names).flatMap(([host, all]) => all.map((name) => [name, host])));
}

let table: Map<string, string> | undefined;

/** The table is built when it is first needed. */
export function restrictedHostOf(name: string): string | undefined {
  return (table ??= buildTable()).get(name);
}

/** Whether one of those names is the top of its zone, such as google.de. */
export const isApex = (name: string): boolean => /^(?:google|bing|duckduckgo)\./.test(name);
