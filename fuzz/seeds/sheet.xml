<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>
<row r="1"><c r="A1" t="str"><v>a</v></c><c r="B1" t="inlineStr"><is><t>bus</t></is></c></row>
<row r="2"><c r="A2" t="b"><v>1</v></c><c r="B2" s="0"><v>5.0</v></c></row>
<row r="4"><c r="A4"><f>A2</f><v/></c><c r="B4"><f>1+1</f><v>2</v></c></row>
</sheetData></worksheet>
