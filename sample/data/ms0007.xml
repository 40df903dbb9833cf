<?xml version="1.0" encoding="utf-8"?>
<ead xmlns="urn:isbn:1-931666-22-9" xmlns:xlink="http://www.w3.org/1999/xlink">
  <eadheader>
    <eadid>ms0007</eadid>
    <filedesc><titlestmt><titleproper>Guide to the Serena Railway Company records</titleproper></titlestmt></filedesc>
    <profiledesc><langusage><language langcode="eng">English</language></langusage></profiledesc>
  </eadheader>
  <archdesc level="collection">
    <did>
      <repository><corpname>Arquivo Municipal de Vila Serena</corpname></repository>
      <unittitle>Serena Railway Company records</unittitle>
      <origination label="Creator"><corpname>Serena Railway Company</corpname></origination>
      <unitid>MS.0007</unitid>
      <unitid type="aspace_uri">/repositories/2/resources/7</unitid>
      <unitid type="ark"><extref xlink:href="https://archives.example/ark:/99999/fk4r7">Archival Resource Key</extref></unitid>
      <physdesc><extent>2 boxes and 1 disk</extent></physdesc>
      <unitdate normal="1911/1998" type="inclusive">1911-1998</unitdate>
      <langmaterial><language langcode="eng">English</language></langmaterial>
    </did>
    <scopecontent><head>Scope and Contents</head><p>Photographs, plans and letters of the company that built the town's branch line.</p></scopecontent>
    <accessrestrict><head>Conditions Governing Access</head><p>The collection is open for research.</p></accessrestrict>
    <controlaccess><subject source="local">Railways</subject><genreform source="local">Business records</genreform></controlaccess>
    <dsc>
      <c id="aspace_6b1f0c52d7a94e3f8c2d5a7e9b304f11" level="series">
        <did><unittitle>Engineering</unittitle><unitid>MS-0007-1</unitid><unitdate normal="1911/1924">1911-1924</unitdate></did>
        <c id="aspace_0d9a47e1b3c64f5a9e8b21c7d6f3a502" level="file">
          <did>
            <unittitle>Views of the viaduct</unittitle>
            <unitid type="aspace_uri">/repositories/2/archival_objects/71</unitid>
            <unitdate normal="1913">1913</unitdate>
            <container type="box">1</container><container type="folder">1</container>
          </did>
        </c>
        <c id="aspace_f42c8b6e15d04a7bb09e3d61c8a7e253" level="item">
          <did>
            <unittitle>Plan of the branch line</unittitle>
            <unitid type="aspace_uri">/repositories/2/archival_objects/72</unitid>
            <unitdate normal="1911">1911</unitdate>
            <container type="box">1</container><container type="folder">2</container>
            <dao xlink:type="simple" xlink:href="https://archives.example/dips/5c3e9a71-20b4-4d8f-a6e1-7f09c2b4d835-branch-line.jpg"/>
          </did>
        </c>
      </c>
      <c id="aspace_93e7d2a80c5b4f16a4d1b8e6c2f07a94" level="series">
        <did><unittitle>Administration</unittitle><unitid>MS-0007-2</unitid><unitdate normal="1920/1998">1920-1998</unitdate></did>
        <c id="aspace_2a6c1e9f74b84d03b5e8f0a3d9c71b65" level="file">
          <did>
            <unittitle>Letters to the directors</unittitle>
            <unitid>MS-0007-2-1</unitid>
            <unitdate normal="1920/1922">1920-1922</unitdate>
            <container type="box">2</container><container type="folder">1</container>
          </did>
        </c>
        <c id="aspace_c85b3f07e2a14968a7c4e1d5b0f692d6" level="file">
          <did>
            <unittitle>Office disk</unittitle>
            <unitid>MS-0007-2-2</unitid>
            <unitdate normal="1997/1998">1997-1998</unitdate>
            <dao xlink:type="simple" xlink:href="https://storage.example/api/v2/file/e7b1d0a4-6c92-4f35-8a07-3d5f91c6b2e8/download/"/>
          </did>
        </c>
        <c id="aspace_71f4a9c3b6e04d28a3b5c0e8d7f2916a" level="file">
          <did>
            <unittitle>Opening of the water tower</unittitle>
            <unitid>MS-0007-2-3</unitid>
            <unitdate normal="1924">1924</unitdate>
            <container type="box">2</container><container type="folder">2</container>
          </did>
        </c>
      </c>
    </dsc>
  </archdesc>
</ead>
