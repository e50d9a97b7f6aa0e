// A web site, and a Maven repository with one POM.
import { createHash } from 'node:crypto';
import { createServer } from 'node:http';

const pom = `<project><modelVersion>4.0.0</modelVersion><groupId>test</groupId><artifactId>parent</artifactId>
  <version>1</version><packaging>pom</packaging><description>hello</description></project>`;

const PAGES = {
  '/': 'hello\n',
  '/test/parent/1/parent-1.pom': pom,
  '/test/parent/1/parent-1.pom.sha1': createHash('sha1').update(pom).digest('hex'),
};

createServer(({ url }, response) => response.writeHead(url in PAGES ? 200 : 404).end(PAGES[url])).listen(
  80,
  process.argv[2],
);
