<!-- To read this, Maven must fetch the parent. It needs no plugin for that. -->
<project>
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>test</groupId>
    <artifactId>parent</artifactId>
    <version>1</version>
    <relativePath />
  </parent>
  <artifactId>child</artifactId>
</project>
