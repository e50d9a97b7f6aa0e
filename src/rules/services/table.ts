/**
 * The hosts of each service. The table is model-labelled, and was not checked against the apps' traffic.
 *
 * A host covers its subdomains. One that other products need too stays out, such as a sign-in or a CDN's whole domain.
 */

export type ServiceGroup = 'video' | 'social' | 'chat' | 'games' | 'ai';

export interface Service {
  /** As in `service:youtube`. Configs and stored rules have it, so it never changes. */
  readonly name: string;
  readonly title: string;
  readonly group: ServiceGroup;
  /** Names, and wildcards as `--block` takes them. */
  readonly hosts: readonly string[];
  /** Names under those hosts that others need too. */
  readonly except: readonly string[];
  /** What a parent would not expect of a block. */
  readonly note: string | null;
}

type Row = readonly [name: string, title: string, hosts: string, more?: { except?: string; note?: string }];

const video = (): Row[] => [
  [
    'youtube',
    'YouTube',
    `youtube.com youtu.be yt.be youtube-nocookie.com youtubekids.com youtubeeducation.com ytimg.com googlevideo.com
     youtube.googleapis.com youtubei.googleapis.com youtubeembeddedplayer.googleapis.com
     yt3.ggpht.com yt4.ggpht.com yt3.googleusercontent.com`,
  ],
  [
    'tiktok',
    'TikTok',
    `tiktok.com tiktokv.com tiktokv.us tiktokv.eu tiktokw.us tiktokw.eu tiktokcdn.com tiktokcdn-us.com tiktokcdn-eu.com
     ttwstatic.com ttlivecdn.com musical.ly muscdn.com`,
  ],
  ['twitch', 'Twitch', 'twitch.tv twitch.com ext-twitch.tv ttvnw.net jtvnw.net twitchcdn.net twitchsvc.net'],
  [
    'netflix',
    'Netflix',
    'netflix.com netflix.net nflxvideo.net nflximg.net nflximg.com nflxext.com nflxso.net',
  ],
  [
    'disney-plus',
    'Disney+',
    'disneyplus.com disney-plus.net disney.api.edge.bamgrid.com disney.playback.edge.bamgrid.com',
  ],
  [
    'prime-video',
    'Prime Video',
    'primevideo.com amazonvideo.com aiv-cdn.net aiv-delivery.net pv-cdn.net atv-ps.amazon.com atv-ext.amazon.com',
  ],
  [
    'spotify',
    'Spotify',
    'spotify.com spotify.link spoti.fi scdn.co spotifycdn.com audio-ak-spotify-com.akamaized.net',
  ],
];

const social = (): Row[] => [
  [
    'facebook',
    'Facebook',
    `facebook.com fb.com fb.me fb.watch fb.gg xx.fbcdn.net scontent*.fna.fbcdn.net video*.fna.fbcdn.net`,
    // Names of Instagram and Messenger are aliases of names under it.
    { except: 'c10r.facebook.com', note: "Messenger's app stops too." },
  ],
  ['instagram', 'Instagram', 'instagram.com cdninstagram.com instagr.am ig.me instagram.*.fbcdn.net'],
  [
    'snapchat',
    'Snapchat',
    'snapchat.com sc-cdn.net sc-static.net sc-gw.com sc-prod.net sc-jpl.com snap-dev.net snapkit.com feelinsonice-hrd.appspot.com',
  ],
  ['x', 'X (Twitter)', 'x.com twitter.com t.co twimg.com twttr.com'],
  ['reddit', 'Reddit', 'reddit.com redd.it redditmedia.com redditstatic.com'],
  [
    'pinterest',
    'Pinterest',
    `pinterest.com pin.it pinimg.com pinterest.ca pinterest.co.uk pinterest.com.au
     pinterest.com.mx pinterest.de pinterest.es pinterest.fr pinterest.it pinterest.jp`,
  ],
];

const chat = (): Row[] => [
  ['whatsapp', 'WhatsApp', 'whatsapp.com whatsapp.net wa.me'],
  ['messenger', 'Messenger', 'messenger.com m.me msngr.com', { note: 'For the app, block Facebook too.' }],
  [
    'discord',
    'Discord',
    'discord.com discord.gg discord.media discord.gift discordapp.com discordapp.net discordcdn.com discordsays.com dis.gd',
  ],
  [
    'telegram',
    'Telegram',
    'telegram.org telegram.me t.me telesco.pe cdn-telegram.org telegram-cdn.org tdesktop.com',
    { note: 'The app dials addresses, so it may still work.' },
  ],
];

const games = (): Row[] => [
  ['roblox', 'Roblox', 'roblox.com rbxcdn.com rbx.com rbxinfra.com robloxlabs.com'],
  ['minecraft', 'Minecraft', 'minecraft.net minecraftservices.com minecraft-services.net mojang.com'],
  [
    'fortnite',
    'Fortnite',
    'fortnite.com epicgames.com epicgames-download1.akamaized.net',
    // Many games of other makers use epicgames.dev, so that stays out.
    { note: 'The Epic Games Store stops too.' },
  ],
  [
    'steam',
    'Steam',
    `steampowered.com steamcommunity.com steamstatic.com steamcontent.com steamusercontent.com steamserver.net
     steamgames.com steam-chat.com s.team steamcdn-a.akamaihd.net steamcommunity-a.akamaihd.net steamstore-a.akamaihd.net`,
  ],
  [
    'xbox',
    'Xbox',
    'xbox.com xboxlive.com xboxservices.com gamepass.com',
    // Minecraft signs in there.
    { except: 'auth.xboxlive.com' },
  ],
  ['playstation', 'PlayStation', 'playstation.com playstation.net sonyentertainmentnetwork.com'],
  ['nintendo', 'Nintendo', 'nintendo.com nintendo.net nintendo.co.jp nintendo-europe.com'],
];

const ai = (): Row[] => [
  ['chatgpt', 'ChatGPT', 'chatgpt.com chat.com chat.openai.com oaistatic.com oaiusercontent.com'],
  ['claude', 'Claude', 'claude.ai claude.com claudeusercontent.com'],
  ['gemini', 'Gemini', 'gemini.google.com gemini.google bard.google.com aistudio.google.com'],
  ['character-ai', 'Character.AI', 'character.ai c.ai characterai.io'],
];

const words = (text = ''): string[] => text.match(/\S+/g) ?? [];

let table: readonly Service[] | undefined;

/** Built when it is first needed. */
export function allServices(): readonly Service[] {
  return (table ??= Object.entries({ video, social, chat, games, ai }).flatMap(([group, rows]) =>
    rows().map(([name, title, hosts, { except, note = null } = {}]) => ({
      name,
      title,
      group: group as ServiceGroup,
      hosts: words(hosts),
      except: words(except),
      note,
    })),
  ));
}
