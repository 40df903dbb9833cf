"""Small, sound inputs of each format, which the readers' own tests use too."""

ATOM = """legacyId,parentId,identifier,title,levelOfDescription,eventDates,eventStartDates,culture
1,,F1,Família,Fonds,1890|NULL,1890-00-00|NULL,pt_BR
1,,,Family,,,,en
2,1,S1,"Cartas, 2",Series,[ca. 1900],1895,pt_BR
"""
EAC_2010 = """<eac-cpf xmlns="urn:isbn:1-931666-33-4" xmlns:xlink="http://www.w3.org/1999/xlink">
<control><recordId>B7</recordId></control><cpfDescription><identity>
<entityId localType="ISNI">0000 0001 2103 268X</entityId><entityType>corporateBody</entityType>
<nameEntry><part>Porto Velho</part></nameEntry>
<nameEntry><part>Junta</part><part>Seção do Porto</part>
<authorizedForm>x</authorizedForm></nameEntry>
</identity><description><biogHist><p>First <span>part</span>.</p><p>Second.</p></biogHist>
</description><relations><cpfRelation cpfRelationType="temporal-later" xlink:href="B8"/>
<resourceRelation><objectXMLWrap><ead><archdesc level="fonds"/></ead></objectXMLWrap>
</resourceRelation></relations></cpfDescription></eac-cpf>"""
EAC_2 = """<eac xmlns="https://archivists.org/ns/eac/v2"><control><recordId>P1</recordId></control>
<cpfDescription><identity><entityType value="person"/><nameEntry><part>Lia</part></nameEntry>
<nameEntry audience="internal"><part>Secret alias</part></nameEntry></identity>
<description><biogHist><p>Known.</p><p audience="internal">Secret past.</p></biogHist></description>
<relations><relation audience="internal"><targetEntity targetType="person">
<part>Secret friend</part>
</targetEntity></relation></relations></cpfDescription></eac>"""
SKOS = """@prefix skos: <http://www.w3.org/2004/02/skos/core#> . @prefix : <https://example.org/> .
:scheme a skos:ConceptScheme ; <http://purl.org/dc/terms/title> "Terms" .
:water a skos:Concept ; skos:prefLabel "Water"@en, "Água"@pt .
:rivers a skos:Concept ; skos:prefLabel "Rios"@pt ; skos:broader :water ."""
ATOM_PEOPLE = """typeOfEntity,authorizedFormOfName,otherFormsOfName,datesOfExistence,\
descriptionIdentifier,corporateBodyIdentifiers,history,culture
Person,"Reis, Ana",Anita Reis|A. Reis,17/04/1850 - 1920,P1,viaf:4711,Parteira.,pt_BR
Corporate body,Junta do Porto,NULL,b. 1931,P2,ISNI 0000 0001 2103 2683,,en
"""
ATOM_TIES = """subjectAuthorizedFormOfName,relationType,objectAuthorizedFormOfName,date
"Reis, Ana",is controlled by,Junta do Porto,1900-1910
"""
CAPTIONS = """WEBVTT

NOTE aside

1
00:01.500 --> 00:00:04,000 line:0
<v Ana><i>A</i> eleição
&amp; mais

2
1:00:05.000 --> 1:00:06.250
{\\an8}foi<br>ontem
"""
ALTO = """<?xml version="1.0" encoding="UTF-8"?>
<alto xmlns="http://www.loc.gov/standards/alto/ns-v3#"><Layout><Page WIDTH="1000" HEIGHT="2000">
<TextLine><String CONTENT="A" HPOS="100" VPOS="200" WIDTH="50" HEIGHT="40"/><SP/>
<String CONTENT="elei" HPOS="800" VPOS="200" WIDTH="100" HEIGHT="40" SUBS_TYPE="HypPart1"
 SUBS_CONTENT="eleição"/><HYP CONTENT="-"/></TextLine>
<TextLine><String CONTENT="ção" HPOS="100" VPOS="300" WIDTH="100" HEIGHT="40" SUBS_TYPE="HypPart2"
 SUBS_CONTENT="eleição"/></TextLine>
<TextLine><String CONTENT="foi ontem!" HPOS="0" VPOS="400" WIDTH="1000" HEIGHT="40"/></TextLine>
</Page></Layout></alto>"""
HOCR = """<!DOCTYPE html><html><head><meta charset=utf-8><title>x</title></head><body>
<div class='ocr_page' title='image "a.tif"; bbox 0 0 1000 2000'><p class=ocr_par>
<span class='ocr_line' title='bbox 100 200 900 240'>
<span class='ocrx_word' title='bbox 100 200 150 240; x_wconf 9'><b>A</b></span>
<span class='ocrx_word' title='bbox 800 200 900 240'>elei-</span></span><br>
<span class='ocr_line'><span class='ocrx_word' title='bbox 100 300 200 340'>&ccedil;ão</span></span>
<span class='ocr_line' title='bbox 0 400 1000 440'>foi ontem!</span></div></body></html>"""
PAGE = """<pc:PcGts xmlns:pc="http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15">
<pc:Page imageWidth="1000" imageHeight="2000"><pc:ReadingOrder><pc:OrderedGroup>
<pc:RegionRefIndexed index="10" regionRef="end"/><pc:RegionRefIndexed index="9" regionRef="start"/>
</pc:OrderedGroup></pc:ReadingOrder>
<pc:TextRegion id="end"><pc:TextLine><pc:Coords points="0,400 1000,410 1000,440 0,430"/>
<pc:Word><pc:TextEquiv><pc:Unicode>fol</pc:Unicode></pc:TextEquiv></pc:Word>
<pc:TextEquiv><pc:Unicode>foi ontem!</pc:Unicode></pc:TextEquiv></pc:TextLine></pc:TextRegion>
<pc:TextRegion id="start"><pc:TextLine>
<pc:Word><pc:Coords points="100,200 150,240"/><pc:TextEquiv index="2"><pc:Unicode>4</pc:Unicode>
</pc:TextEquiv><pc:TextEquiv index="1"><pc:Unicode>A</pc:Unicode></pc:TextEquiv></pc:Word>
<pc:Word><pc:Coords points="800,200 900,240"/><pc:TextEquiv><pc:Unicode>elei¬</pc:Unicode>
</pc:TextEquiv></pc:Word></pc:TextLine>
<pc:TextLine><pc:Coords><pc:Point x="100" y="300"/><pc:Point x="200" y="340"/></pc:Coords>
<pc:TextEquiv><pc:Unicode>ção</pc:Unicode></pc:TextEquiv></pc:TextLine>
<pc:TextEquiv><pc:Unicode>A eleição</pc:Unicode></pc:TextEquiv></pc:TextRegion>
</pc:Page></pc:PcGts>"""
DOCX = """<w:document xmlns:w="urn:w"><w:body><w:p><w:pPr><w:tabs><w:tab/></w:tabs></w:pPr>
<w:r><w:t>Ofí</w:t></w:r><w:r><w:t>cio</w:t><w:tab/><w:t>7</w:t></w:r>
<w:del><w:r><w:delText>apagado</w:delText></w:r></w:del></w:p>
<w:p><w:r><w:br w:type="page"/></w:r></w:p>
<w:p><w:r><w:lastRenderedPageBreak/><w:t>Anexo</w:t></w:r></w:p></w:body></w:document>"""
ODT = """<o:document-content xmlns:o="urn:o" xmlns:t="urn:t"><o:body><o:text>
<t:tracked-changes><t:p>apagado</t:p></t:tracked-changes>
<t:h>Ofí<t:span>cio</t:span><t:tab/>7<o:annotation><t:p>reservado</t:p></o:annotation></t:h>
<t:p><t:soft-page-break/>Anexo</t:p></o:text></o:body></o:document-content>"""
