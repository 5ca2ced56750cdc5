<group xmlns="urn:oma:xml:poc:list-service">
  <list-service uri="sip:crew@fire.example.org"><list><entry uri="sip:ann@fire.example.org"/></list></list-service>
</group>
